"""Where the checkout is, and the published cases and budgets that may lie beside it."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"


def missing(reason):
    """CI fails, and a developer's run skips."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def shared(name):
    """The path of a file in ../shared. Call it inside a test, which ends there if the file is missing."""
    if not SHARED.is_dir():
        pytest.skip("This test needs the published cases and budgets in ../shared")
    if not (SHARED / name).exists():
        missing(f"This test needs ../shared/{name}")
    return SHARED / name
