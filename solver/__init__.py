"""Exact, optimal sharing of a resource over hierarchies."""

from solver.errors import InputError
from solver.file_format import load
from solver.live import Solver
from solver.result import Result
from solver.solving import solve
from solver.system import System

__all__ = ["InputError", "Result", "Solver", "System", "load", "solve"]
