"""Users, the organisations they belong to, and the history of changes."""

from typing import Any, NoReturn

from django.contrib.auth.models import AbstractUser
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from planning.numbers import FORMATS


class User(AbstractUser):
    first_name = None  # type: ignore[assignment]
    last_name = None  # type: ignore[assignment]
    name = models.CharField(_("name"), max_length=150, blank=True)
    number_format = models.CharField(
        _("number format"),
        max_length=20,
        blank=True,
        choices=[("", _("As my browser’s language"))]
        + [(key, style.example) for key, style in FORMATS.items()],
    )

    def __str__(self) -> str:
        return self.name or self.username

    def get_full_name(self) -> str:
        return str(self)

    def get_short_name(self) -> str:
        return str(self)


class Organisation(models.Model):
    name = models.CharField(_("name"), max_length=200)
    heads_read_everything = models.BooleanField(_("Heads may read every branch"), default=False)
    heads_set_costs = models.BooleanField(_("Heads may set costs and priorities"), default=False)
    self_approval = models.BooleanField(_("An approver may approve a plan they submitted"), default=False)

    class Meta:
        ordering = ["name", "pk"]

    def __str__(self) -> str:
        return self.name


class MemberQuerySet(models.QuerySet["Member"]):
    def of(self, user: User) -> "MemberQuerySet":
        return self.filter(user=user, is_active=True).select_related("organisation", "user")


class Member(models.Model):
    organisation = models.ForeignKey(Organisation, models.CASCADE, related_name="members")
    user = models.ForeignKey(User, models.PROTECT, related_name="memberships")
    is_admin = models.BooleanField(_("Admin"), default=False)
    is_head = models.BooleanField(_("Department head"), default=False)
    is_approver = models.BooleanField(_("Approver"), default=False)
    is_viewer = models.BooleanField(_("Viewer"), default=False)
    is_active = models.BooleanField(_("Active"), default=True)

    objects = MemberQuerySet.as_manager()

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["organisation", "user"], name="one_membership")]

    def __str__(self) -> str:
        return str(self.user)

    @property
    def reads_everything(self) -> bool:
        if self.is_admin or self.is_approver or self.is_viewer:
            return True
        return self.is_head and self.organisation.heads_read_everything


class Via(models.TextChoices):
    PAGE = "page", _("Page")
    API = "api", _("API")
    IMPORT = "import", _("Import")


class ChangeQuerySet(models.QuerySet["Change"]):
    def update(self, **values: Any) -> NoReturn:
        raise TypeError("History is never edited")

    def delete(self) -> NoReturn:
        raise TypeError("History is never edited")


class Change(models.Model):
    """One line of history. It holds names as they were, and outlives what it describes."""

    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="changes")
    system_id = models.BigIntegerField(null=True)
    scenario_id = models.BigIntegerField(null=True)
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)
    via = models.CharField(max_length=10, choices=Via)
    batch = models.CharField(max_length=32, db_index=True, help_text="Shared by changes saved together.")
    action = models.CharField(max_length=40)
    subject = models.TextField()
    key = models.TextField(blank=True, help_text="The elements it is about, which decide who may see it.")
    field = models.CharField(max_length=40, blank=True)
    criterion = models.TextField(blank=True)
    old = models.TextField(blank=True)
    new = models.TextField(blank=True)
    note = models.TextField(blank=True)

    objects = ChangeQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
        indexes = [models.Index(fields=["system_id", "-id"]), models.Index(fields=["system_id", "key"])]

    def __str__(self) -> str:
        return f"{self.action}: {self.subject}"

    def save(self, **options: Any) -> None:  # type: ignore[override]
        if not self._state.adding:
            raise TypeError("History is never edited")
        super().save(**options)

    def delete(self, *args: Any, **options: Any) -> NoReturn:
        raise TypeError("History is never edited")
