"""Comments on figures."""

from django.db import models
from django.utils import timezone

from planning.organisations.models import User
from planning.systems.models import System


class Comment(models.Model):
    system = models.ForeignKey(System, models.CASCADE, related_name="comments")
    key = models.TextField(blank=True)
    field = models.CharField(max_length=10)
    text = models.TextField()
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.text
