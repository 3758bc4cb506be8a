import pytest

from tests import paths


@pytest.mark.parametrize(
    ("folder", "ci", "outcome"),
    [(".", "true", pytest.fail), (".", "", pytest.skip), ("absent", "true", pytest.skip)],
)
def test_a_missing_shared_file_fails_only_in_ci_beside_the_folder(monkeypatch, tmp_path, folder, ci, outcome):
    monkeypatch.setattr(paths, "SHARED", tmp_path / folder)
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception), match="/shared") as ended:
        paths.shared("answers.json")
    assert ended.type is outcome.Exception
