"""The system file: JSON with exact numbers."""

from os import PathLike
from pathlib import Path

from solver.errors import InputError
from solver.formats.system_file.reader import loads
from solver.formats.system_file.writer import dumps
from solver.model import capacity
from solver.model.system import System

__all__ = ["dumps", "load", "loads"]


def load(path: str | PathLike[str]) -> System:
    """Reads a system file. Raises InputError if it cannot be read or is not valid.

    >>> solver.load("budget.json").goal
    'requests'
    """
    try:
        capacity.check_file_size(Path(path).stat().st_size)
        with Path(path).open("rb") as file:
            data = file.read(capacity.MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return loads(data)
