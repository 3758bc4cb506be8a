"""Exact, optimal sharing of a resource over hierarchies."""

from solver.errors import InputError
from solver.file_format import load
from solver.result import Result
from solver.system import System

__all__ = ["InputError", "Result", "System", "load"]
