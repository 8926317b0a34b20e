"""The README's table is the one that scripts/headline.py writes."""

import importlib.util
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture
def headline():
    spec = importlib.util.spec_from_file_location("headline", ROOT / "scripts/headline.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def test_the_readme_agrees_with_the_record(headline):
    readme = (ROOT / "README.md").read_text("utf-8")
    assert "<!-- headline " in readme
    assert headline.with_table(readme) == readme, "run python scripts/headline.py"


def test_a_new_run_replaces_the_old_and_a_peer_is_shown_at_its_best(headline, tmp_path):
    headline.RECORD = tmp_path / "record.csv"
    headline.RECORD.touch()
    for system, wer in [("mine", 1), ("mine", 7.26), ("peer/a", 9), ("peer/b", 10)]:
        result = {"wer": wer, "pooled": system == "mine"}
        headline.record({"name": "an4", "results": {system: {"test": result}}})
    *_, mine, peer = headline.table(["mine", "peer"]).splitlines()
    assert (mine, peer) == ("| `mine` |  |  | 7.3\\* |  |  |", "| `peer` |  |  | 9.0 |  |  |")
