"""Plans: runs as people see, submit and approve them; and what else passes between people in a round."""

from typing import Any

from django.db import models
from django.db.models import F, Q
from django.db.models.signals import pre_delete
from django.dispatch import receiver
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.common.errors import Forbidden
from planning.organisations.models import Invitation, Member, User
from planning.systems.digest import present_digest
from planning.systems.figures import Field, Figure
from planning.systems.models import Branch, Scenario, System
from solver.model.system import AMOUNT_FIELDS
from solver.runs.models import WITH_PLAN, Run


class PlanQuerySet(models.QuerySet["Plan"]):
    def solved(self) -> "PlanQuerySet":
        """Those that have amounts."""
        return self.filter(run__status__in=WITH_PLAN)

    def seen_by(self, user: User | None) -> "PlanQuerySet":
        """Without other people's trials; for None, without any."""
        return self.filter(Q(is_trial=False) | Q(created_by=user))

    def last_solved(self, scenario: Scenario | None = None) -> "Plan | None":
        """The newest with amounts. A scenario that has none falls back on the main system's."""
        own = self.solved().filter(scenario=scenario).first()
        return own or (self.last_solved() if scenario else None)


class Plan(models.Model):
    """Exists from the moment a solve is asked for; `run` says whether it has amounts."""

    class State(models.TextChoices):
        DRAFT = "draft", _("Draft")
        SUBMITTED = "submitted", _("Awaiting approval")
        APPROVED = "approved", _("Approved")
        REJECTED = "rejected", _("Rejected")
        SUPERSEDED = "superseded", _("Superseded")

    system = models.ForeignKey(System, models.CASCADE, related_name="plans")
    scenario = models.ForeignKey(Scenario, models.CASCADE, null=True, related_name="plans")
    run = models.OneToOneField(Run, models.PROTECT, related_name="plan")
    number = models.PositiveIntegerField()
    revision = models.PositiveBigIntegerField(help_text="The system's, when its inputs were frozen.")
    scenario_revision = models.PositiveBigIntegerField(default=0)
    inputs = models.CharField(max_length=64, blank=True, help_text="Their digest, when they were frozen.")
    is_trial = models.BooleanField(
        default=False, help_text="A head's solve of the main system: theirs alone."
    )
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    state = models.CharField(max_length=10, choices=State, default=State.DRAFT)
    fingerprint = models.CharField(max_length=64, blank=True, help_text="Of its figures, from submission on.")
    submitted_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    submitted_by_name = models.CharField(max_length=150, blank=True, help_text="As it was then.")
    submitted_at = models.DateTimeField(null=True)
    note = models.TextField(blank=True, help_text="The submitter's.")
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    decided_by_name = models.CharField(max_length=150, blank=True, help_text="As it was then.")
    decided_at = models.DateTimeField(null=True)
    comment = models.TextField(blank=True, help_text="The approver's.")
    self_approval = models.BooleanField(default=False, help_text="Whether that was allowed when decided.")

    objects = PlanQuerySet.as_manager()

    class Meta:
        ordering = ["-number"]
        constraints = [
            models.UniqueConstraint(fields=["system", "number"], name="one_plan_per_number"),
            models.UniqueConstraint(
                fields=["system"], condition=Q(state="approved"), name="one_approved_plan"
            ),
            models.CheckConstraint(
                condition=Q(state="draft") | Q(scenario=None), name="scenario_plans_are_drafts"
            ),
            models.CheckConstraint(condition=Q(state="draft") | Q(is_trial=False), name="trials_are_drafts"),
            models.CheckConstraint(
                condition=Q(state="draft")
                | Q(submitted_by__isnull=False, submitted_at__isnull=False) & ~Q(fingerprint=""),
                name="submitted_plans_are_signed",
            ),
            models.CheckConstraint(
                condition=Q(state__in=["draft", "submitted"], decided_by=None, decided_at=None)
                | Q(
                    state__in=["approved", "rejected", "superseded"],
                    decided_by__isnull=False,
                    decided_at__isnull=False,
                ),
                name="decided_plans_are_signed",
            ),
            models.CheckConstraint(
                condition=Q(decided_by=None) | Q(self_approval=True) | ~Q(decided_by=F("submitted_by")),
                name="approver_is_not_submitter",
            ),
        ]

    def __str__(self) -> str:
        return (gettext("Trial %(number)s") if self.is_trial else gettext("Plan %(number)s")) % {
            "number": self.number
        }

    def get_absolute_url(self) -> str:
        return reverse("plans:overview", args=[self.pk])

    @property
    def is_out_of_date(self) -> bool:
        """Whether its inputs are no longer what it was solved from."""
        scenario = self.scenario
        if self.system.revision == self.revision and (
            not scenario or scenario.revision == self.scenario_revision
        ):
            return False
        return not self.inputs or self.inputs != present_digest(self.system, scenario)

    @property
    def standing(self) -> str:
        """Its state, in a word or two."""
        return gettext("Not the budget") if self.is_trial else self.get_state_display()

    @property
    def was_approved(self) -> bool:
        """Whether it is the plan in force, or once was."""
        return self.state in (self.State.APPROVED, self.State.SUPERSEDED)


@receiver(pre_delete, sender=Plan)
def _keep_approved_plans(instance: Plan, **_signal: Any) -> None:
    if instance.was_approved:
        raise Forbidden(gettext("An approved plan is never deleted. Archive its system instead."))


class ChangeRequest(models.Model):
    """A head's request for a change that is not theirs to make."""

    class State(models.TextChoices):
        PENDING = "pending", _("Waiting")
        ACCEPTED = "accepted", _("Accepted")
        DECLINED = "declined", _("Declined")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    system = models.ForeignKey(System, models.CASCADE, related_name="change_requests")
    member = models.ForeignKey(Member, models.CASCADE, related_name="change_requests")
    key = models.TextField(blank=True)
    field = models.CharField(max_length=10, choices=Field)
    criterion = models.TextField(blank=True)
    label = models.TextField(help_text="The key in words, as it was then.")
    old = models.TextField(blank=True)
    value = models.TextField(blank=True)
    reason = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)
    state = models.CharField(max_length=10, choices=State, default=State.PENDING)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField(null=True)
    comment = models.TextField(blank=True)

    class Meta:
        db_table = "plans_appeal"
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["system", "member", "key", "field", "criterion"],
                condition=Q(state="pending"),
                name="one_pending_appeal_per_figure",
            ),
            models.CheckConstraint(
                condition=Q(state="pending") | Q(decided_by__isnull=False, decided_at__isnull=False),
                name="closed_appeals_are_signed",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.label}: {self.get_field_display().lower()}"

    def get_absolute_url(self) -> str:
        return reverse("plans:change_request", args=[self.system_id, self.pk])

    @property
    def figure(self) -> Figure:
        return Figure(self.key, self.field, self.criterion)

    @property
    def unit(self) -> str:
        return self.system.unit if self.field in AMOUNT_FIELDS else ""

    @property
    def is_pending(self) -> bool:
        return self.state == self.State.PENDING


class Comment(models.Model):
    """On a figure."""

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


class InvitedHead(models.Model):
    """A branch that will go to whoever accepts the invitation."""

    invitation = models.ForeignKey(Invitation, models.CASCADE, related_name="invited_heads")
    branch = models.ForeignKey(Branch, models.CASCADE, related_name="invited_heads")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["invitation", "branch"], name="invited_once")]

    def __str__(self) -> str:
        return self.invitation.email


class Notification(models.Model):
    """News for one member. What waits for them is not stored, but read from its own state."""

    member = models.ForeignKey(Member, models.CASCADE, related_name="notifications")
    system = models.ForeignKey(System, models.CASCADE, related_name="+")
    text = models.TextField()
    comment = models.TextField(blank=True)
    path = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)
    is_read = models.BooleanField(default=False)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.text


class KeptReasons(models.Model):
    """The reasons for the requests when a plan was submitted."""

    plan = models.OneToOneField(Plan, models.CASCADE, primary_key=True, related_name="+")
    texts = models.JSONField(help_text="By key.")

    def __str__(self) -> str:
        return str(self.plan)


class Deadline(models.Model):
    """The last day of a system's round, in the site's time zone. Another day is another row."""

    system = models.OneToOneField(System, models.CASCADE, related_name="deadline")
    day = models.DateField()

    def __str__(self) -> str:
        return str(self.day)


class Reminder(models.Model):
    """That a head has been reminded."""

    class Stage(models.TextChoices):
        WEEK = "week"
        DAY = "day"
        OVERDUE = "overdue"

    deadline = models.ForeignKey(Deadline, models.CASCADE, related_name="reminders")
    member = models.ForeignKey(Member, models.CASCADE, related_name="+")
    stage = models.CharField(max_length=10, choices=Stage)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["deadline", "member", "stage"], name="reminded_once")]

    def __str__(self) -> str:
        return self.stage
