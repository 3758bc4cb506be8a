"""Exact, optimal sharing of a resource over hierarchies."""

from solver.errors import InputError
from solver.formats.system_file import load
from solver.live import Solver
from solver.model.system import System
from solver.result import Result
from solver.solving import solve

__all__ = ["InputError", "Result", "Solver", "System", "load", "solve"]
