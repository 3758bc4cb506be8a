"""The worker looks for its tasks here."""

from planning.jobs.running import run_job

__all__ = ["run_job"]
