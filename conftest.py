"""Gives the examples in the solver's docstrings the file that the package's own docstring shows."""

import pytest

import solver


@pytest.fixture(autouse=True)
def _example_file(request):
    if isinstance(request.node, pytest.DoctestItem):
        folder, text = request.getfixturevalue("tmp_path"), solver.__doc__
        (folder / "budget.json").write_text(text[text.index("{") : text.rindex("}") + 1])
        request.getfixturevalue("monkeypatch").chdir(folder)
        request.getfixturevalue("doctest_namespace")["solver"] = solver
