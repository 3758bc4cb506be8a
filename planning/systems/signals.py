"""For apps above this one that hold a criterion's name."""

from django.dispatch import Signal

criterion_renamed = Signal()
"""Sent inside the transaction, with `system`, `old` and `new`."""
