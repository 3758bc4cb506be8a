"""The jobs of this app."""

from django.utils.translation import gettext_lazy

from planning.jobs.kinds import Outcome, Progress, job_kind
from planning.jobs.models import Job
from planning.plans.policy.share_out import Choices, share_out
from planning.systems.access import access_to


@job_kind("share_out", gettext_lazy("Saving…"))
def share_out_job(job: Job, progress: Progress) -> Outcome:
    plan = share_out(access_to(job.member.user, job.system_id or 0), choices=Choices(**job.arguments))
    return {"next": plan.get_absolute_url()}
