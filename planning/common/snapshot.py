"""The solver's `System`, under a name that tells it from the saved model."""

from solver import System as Snapshot

__all__ = ["Snapshot"]
