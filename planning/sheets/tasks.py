"""The worker looks for its tasks here."""

from planning.sheets.jobs import run_job

__all__ = ["run_job"]
