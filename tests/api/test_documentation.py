"""Every Python example in the README and the docs runs, on synthetic voices."""

import re
import shutil
import sys
import types

import pytest
from experiment.workbench import CHECKOUT

PAGES = [
    page
    for page in (CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/**/*.md")))
    if "```python" in page.read_text("utf-8")
]


def run_examples(page, names, *, containing=""):
    """One after another, and with the page's own line numbers in a traceback."""
    text = page.read_text("utf-8")
    for found in re.finditer(r"```python\n(.*?)```", text, re.DOTALL):
        if containing in found[1]:
            above = "\n" * text.count("\n", 0, found.start(1))
            exec(compile(above + found[1], page, "exec"), names)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, finished, tmp_path, monkeypatch):
    shutil.copytree(finished.out, tmp_path / "exp/demo")
    speakers = sorted((finished.root / "women").iterdir())
    for name, folder in zip(("anna", "berta", "clara"), speakers, strict=True):
        shutil.copytree(folder, tmp_path / "speech" / name)
    monkeypatch.chdir(tmp_path)
    run_examples(page, {"__name__": "__main__"})


def test_the_normaliser_works_in_a_recipe(bench, monkeypatch):
    page, module = CHECKOUT / "docs/python.md", types.ModuleType("my_methods")
    monkeypatch.setitem(sys.modules, "my_methods", module)
    run_examples(page, vars(module), containing="(Normalizer)")
    bench.add_system(re.search(r"^  (mine: .*)$", page.read_text("utf-8"), re.MULTILINE)[1])
    bench.run("--system", "mine", "--test", "children")
    assert set(bench.warps("mine", "children").values()) <= {0.7, 0.85}
