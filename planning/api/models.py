"""Personal API tokens."""

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from planning.organisations.models import User


class Token(models.Model):
    """Acts as its user, with their roles. Only a digest is stored; revoking deletes the row."""

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(_("name"), max_length=100)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(default=timezone.now)
    last_used_on = models.DateField(null=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name
