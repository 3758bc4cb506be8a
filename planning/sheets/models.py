"""Uploads, the work done on them, and the choices worth remembering. Files live here, not on a disk."""

from datetime import timedelta

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.organisations.models import Member
from planning.systems.models import System

_LOST_AFTER = timedelta(minutes=3)


class Upload(models.Model):
    """Only its member ever sees it."""

    member = models.ForeignKey(Member, models.CASCADE, related_name="uploads")
    system = models.ForeignKey(
        System, models.CASCADE, null=True, related_name="+", help_text="None for a new one."
    )
    file_name = models.CharField(max_length=255)
    is_large = models.BooleanField()
    mapping = models.JSONField(null=True, help_text="None until it is first guessed.")
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.file_name


class UploadData(models.Model):
    """Apart from its upload, whose row is read and rewritten at every click."""

    upload = models.OneToOneField(Upload, models.CASCADE, primary_key=True, related_name="+")
    data = models.BinaryField()

    def __str__(self) -> str:
        return str(self.upload)


class Job(models.Model):
    """One piece of work on a file or a system: done at once if it is small, else by a worker."""

    class Kind(models.TextChoices):
        PREVIEW = "preview"
        REVIEW = "review"
        SAVE = "save"
        SHARE_OUT = "share_out"
        EXPORT = "export"

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    member = models.ForeignKey(Member, models.CASCADE, related_name="+")
    upload = models.ForeignKey(Upload, models.SET_NULL, null=True, related_name="jobs")
    system = models.ForeignKey(System, models.CASCADE, null=True, related_name="+")
    kind = models.CharField(max_length=10, choices=Kind)
    arguments = models.JSONField(default=dict)
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    progress = models.FloatField(default=0, help_text="From 0 to 1.")
    result = models.JSONField(default=dict)
    error = models.TextField(blank=True)
    output = models.BinaryField(null=True)
    created_at = models.DateTimeField(default=timezone.now)
    heartbeat = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.kind} {self.pk}"

    @property
    def is_lost(self) -> bool:
        """Its worker was stopped. Whatever it had begun to save was rolled back."""
        return self.state == self.State.RUNNING and timezone.now() - self.heartbeat > _LOST_AFTER

    @property
    def is_pending(self) -> bool:
        return self.state in (self.State.QUEUED, self.State.RUNNING) and not self.is_lost

    @property
    def seconds(self) -> int:
        return int((timezone.now() - self.created_at).total_seconds())

    @property
    def failure(self) -> str:
        """Why it is neither pending nor done."""
        return self.error or _("The work was interrupted, and nothing was changed. Try again.")

    @property
    def is_done(self) -> bool:
        return self.state == self.State.DONE


class RememberedMapping(models.Model):
    member = models.ForeignKey(Member, models.CASCADE, related_name="+")
    system = models.ForeignKey(System, models.SET_NULL, null=True, related_name="+")
    headers = models.JSONField()
    row_count = models.PositiveIntegerField(help_text="A range of rows holds only for a sheet as long.")
    mapping = models.JSONField()

    def __str__(self) -> str:
        return ", ".join(self.headers)


class ShareOut(models.Model):
    """The last choices made on "Share it out", and the edits they led to, which the next ones replace."""

    system = models.OneToOneField(System, models.CASCADE, primary_key=True, related_name="+")
    choices = models.JSONField()
    batch = models.CharField(max_length=32, blank=True)

    def __str__(self) -> str:
        return str(self.system)
