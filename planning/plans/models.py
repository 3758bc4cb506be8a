"""Plans: runs as people see, submit and approve them."""

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.organisations.models import User
from planning.systems.models import Scenario, System
from solver.runs.models import WITH_PLAN, Run


class PlanQuerySet(models.QuerySet["Plan"]):
    def solved(self) -> "PlanQuerySet":
        """Those that have amounts."""
        return self.filter(run__status__in=WITH_PLAN)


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
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    state = models.CharField(max_length=10, choices=State, default=State.DRAFT)

    objects = PlanQuerySet.as_manager()

    class Meta:
        ordering = ["-number"]
        constraints = [
            models.UniqueConstraint(fields=["system", "number"], name="one_plan_per_number"),
            models.UniqueConstraint(
                fields=["system"], condition=models.Q(state="approved"), name="one_approved_plan"
            ),
            models.CheckConstraint(
                condition=models.Q(state="draft") | models.Q(scenario=None), name="scenario_plans_are_drafts"
            ),
        ]

    def __str__(self) -> str:
        return gettext("Plan %(number)s") % {"number": self.number}

    def get_absolute_url(self) -> str:
        return reverse("plans:overview", args=[self.pk])

    @property
    def is_out_of_date(self) -> bool:
        """Whether its inputs have changed since it was solved."""
        if self.scenario and self.scenario.revision != self.scenario_revision:
            return True
        return self.system.revision != self.revision
