"""The commands of the manual's guides run as they are written, on synthetic voices."""

import csv
import json
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest
import yaml
from experiment.workbench import CHECKOUT, vtlnkit

from vtlnkit.corpus.synthetic.speakers import Voices
from vtlnkit.corpus.synthetic.write import write_corpus

LEXICON = """\
ZERO Z IH R OW
OH OW
ONE W AH N
TWO T UW
THREE TH R IY
FOUR F AO R
FIVE F AY V
SIX S IH K S
SEVEN S EH V AH N
EIGHT EY T
NINE N AY N
"""


def blocks(page, language):
    text = (CHECKOUT / "docs" / page).read_text("utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def follow(page):
    """Run the page's `sh` blocks, and give what the last command printed."""
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program == "vtlnkit"
        # Slurm's command is checked, and submits nothing.
        printed = vtlnkit(*arguments, *["--dry-run"] * ("slurm" in arguments)).stdout
    return printed


def rows(path, delimiter=","):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


@pytest.fixture(autouse=True)
def users_files(tmp_path_factory, tmp_path, monkeypatch):
    """All that the guides take their reader to have."""
    monkeypatch.chdir(tmp_path)
    voices = Voices(men=2, women=2, children=1, utterances=6, seed=1)
    lines = {"adults.csv": [], "children.csv": []}
    for utterance in write_corpus(voices, tmp_path_factory.getbasetemp() / "voices"):
        group, words = utterance.group, " ".join(utterance.words)
        speaker = group[0] + utterance.speaker[-2:]
        path = Path("audio", speaker, utterance.path.name)
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(utterance.path, path)
        path.with_suffix(".txt").write_text(f"{words.capitalize()}.\n")
        manifest = "children.csv" if group == "child" else "adults.csv"
        lines[manifest].append(f"{path},{speaker},{group},{words}\n")
    for name, listed in (lines | {"speech.csv": lines["adults.csv"]}).items():
        Path(name).write_text("".join(["path,speaker,group,text\n", *listed]))
    shutil.copytree("audio", "recordings")
    Path("lexicon.txt").write_text(LEXICON)


def test_every_guide_is_followed_here():
    navigation = yaml.safe_load((CHECKOUT / "mkdocs.yml").read_text("utf-8"))["nav"]
    (guides,) = (part["Guides"] for part in navigation if "Guides" in part)
    source = Path(__file__).read_text("utf-8")
    assert [page for page in guides if f'follow("{page}")' not in source] == []


def test_comparing_normalisers():
    follow("compare.md")
    results = json.loads(Path("exp/recipe/results.json").read_bytes())
    assert set(results["systems"]) >= {"baseline", "grid", "emss", "stacked"}
    assert Path("exported/spk2warp").is_file()
    recipe = yaml.safe_load(Path("recipe.yaml").read_text("utf-8"))
    across_groups = recipe | yaml.safe_load(blocks("compare.md", "yaml")[0])
    Path("recipe.yaml").write_text(yaml.safe_dump(across_groups))
    vtlnkit("run", "recipe.yaml", "--dry-run")


def test_scoring_other_systems():
    vtlnkit("init", "speech.csv")
    Path("recipe.yaml").write_text(Path("recipe.yaml").read_text().partition("  grid:")[0])
    Path("recipe.yaml").write_text(
        Path("recipe.yaml").read_text() + "  emss: {normalize: [emss]}\n"
    )
    header, *lines = Path("speech.csv").read_text().splitlines()
    aged = [f"{line},{6 + number % 5}" for number, line in enumerate(lines)]
    Path("speech.csv").write_text("\n".join([f"{header},age", *aged]))
    Path("whisper").mkdir()
    for row in rows("speech.csv"):
        heard = {"text": f" {row['text'].capitalize()}.", "segments": []}
        Path("whisper", f"{Path(row['path']).stem}.json").write_text(json.dumps(heard))
    follow("other-systems.md")
    table = rows("paper/tables/test/by_age.csv")
    assert {row["system"] for row in table} == {"baseline", "emss", "whisper"}
    assert {row["wer"] for row in table if row["system"] == "whisper"} == {"0"}
    assert "8--9" in Path("paper/tables/test/by_age.tex").read_text()


def test_recognising_children():
    heard = [json.loads(line) for line in follow("children.md").splitlines()]
    assert len(heard) == 6
    assert all(found["text"] and found["alpha"] < 0.95 for found in heard)


def test_warp_factors():
    follow("warp.md")
    (child,) = rows("warps/child/warps.tsv", "\t")
    adults = rows("warps/adults/warps.tsv", "\t")
    assert float(child["alpha"]) < min(float(adult["alpha"]) for adult in adults)


def test_a_vowel_chart():
    follow("vowel-chart.md")
    assert rows("aligned/failed.tsv", "\t") == []
    assert len({row["speaker"] for row in rows("normalized/normalized.csv")}) == 5
    assert Path("normalized/chart.html").is_file()


def test_a_cluster(tmp_path, monkeypatch):
    for program in ("sbatch", "scancel", "squeue"):
        (tmp_path / program).touch(mode=0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    vtlnkit("init", "speech.csv")
    Path("site.yaml").write_text(blocks("clusters.md", "yaml")[0])
    assert "baseline" in follow("clusters.md")
