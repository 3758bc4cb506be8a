"""Runs the examples in the solver's docstrings, beside the file that the package's own docstring shows."""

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
    text = solver.__doc__
    (tmp_path / "budget.json").write_text(text[text.index("{") : text.rindex("}") + 1])
    monkeypatch.chdir(tmp_path)
    docstring.globs["solver"] = solver
    runner, report = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS), []
    if runner.run(docstring, out=report.append).failed:
        pytest.fail("".join(report), pytrace=False)
