import json
from argparse import ArgumentParser

import pytest

import solver
from solver.formats.system_file import loads
from solver.generation.generator import generate
from solver.generation.kinds import KINDS
from solver.presentation import cli
from tests.solver.documents import cost, flat, limit, section_5


@pytest.fixture
def run(capsys, tmp_path):
    def run(command, *words, document=None):
        if document is not None:
            (tmp_path / "system.json").write_text(json.dumps(document))
            words = (str(tmp_path / "system.json"), *words)
        parser = ArgumentParser()
        getattr(cli, f"add_{command}_arguments")(parser)
        return getattr(cli, f"run_{command}")(parser.parse_args(words)), *capsys.readouterr()

    return run


def test_json_has_exact_strings_and_only_funded_cells(run):
    code, out, _ = run("solve", "--json", "--engine", "layered", document=section_5())
    document = json.loads(out)
    assert (code, document["status"], document["method"], document["objective"]) == (
        0,
        "optimal",
        "flow",
        "144",
    )
    assert document["cells"][0] == {"where": {"i": "1", "j": "1", "k": "1"}, "amount": "5"}
    assert len(document["cells"]) == 11


def test_text_shows_the_plan_and_no_control_characters(run):
    document = {"dimensions": flat(lab=["\x1b[2JOptics"]), "limits": [limit(low=1234.5)], "costs": [cost(2)]}
    code, out, _ = run("solve", document=document)
    assert code == 0 and "2,469" in out and "Optics  1,234.50" in out and "\x1b" not in out


@pytest.mark.parametrize(
    ("status", "fields"), [("infeasible", {"limits": [limit(2, 1)]}), ("unbounded", {"costs": [cost(-1)]})]
)
def test_no_plan_exits_1_and_shows_none(run, status, fields):
    code, out, _ = run("solve", "--json", document={"dimensions": flat(a="x"), **fields})
    assert (code, json.loads(out)["status"]) == (1, status)
    assert not {"cells", "objective"} & set(json.loads(out))


def test_bad_input_exits_2_with_the_cause(run):
    assert run("solve", document={"dimensions": 1}) == (
        2,
        "",
        "error: dimensions: expected a list, found 1\n",
    )
    assert run("generate", "factory", "--cells", "0") == (
        2,
        "",
        "error: cells must be from 1 to 5,000,000, not 0\n",
    )


@pytest.mark.parametrize("kind", KINDS)
def test_generate_prints_a_system_that_depends_only_on_its_seed(run, kind):
    first, again, other = (run("generate", kind, "--cells", "150", "--seed", seed)[1] for seed in "112")
    assert first == again != other
    result = solver.solve(loads(first))
    assert (result.status, result.method == "flow") == ("optimal", kind != "network")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "options", [{}, {"tightness": 1}, {"density": 0.02, "tightness": 0}, {"depth": 3}, {"ragged": True}]
)
def test_a_generated_system_has_the_cells_asked_for_and_a_plan(kind, options):
    for cells in (1, 2, 17, 200):
        system = generate(kind, cells, cells, **options)
        assert (len(system.cells), solver.solve(system).status) == (cells, "optimal")
        assert all(len(dimension.index) == len(dimension) for dimension in system.dimensions)


def test_a_ragged_hierarchy_has_leaves_at_several_depths():
    hierarchy = generate("institute", 5_000, ragged=True).dimensions[0]
    assert set(hierarchy.depths[hierarchy.leaves]) == {0, 1, 2, 3}
