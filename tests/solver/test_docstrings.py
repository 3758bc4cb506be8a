"""Runs the examples in the solver's docstrings, each in an empty folder."""

import doctest
from importlib import import_module
from pkgutil import walk_packages

import pytest

import solver

MODULES = ["solver", *(module.name for module in walk_packages(solver.__path__, "solver."))]
DOCSTRINGS = [
    docstring
    for name in MODULES
    for docstring in doctest.DocTestFinder().find(import_module(name))
    if docstring.examples
]


def test_examples_are_found():
    assert DOCSTRINGS


@pytest.mark.parametrize("docstring", DOCSTRINGS, ids=lambda docstring: docstring.name)
def test_examples_print_what_they_show(docstring, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    if runner.run(docstring, out=report.append).failed:
        pytest.fail("".join(report), pytrace=False)
