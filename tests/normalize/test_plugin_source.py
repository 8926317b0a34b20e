import importlib
import sys

import pytest

from vtlnkit.normalize.plugin_source import source_digest
from vtlnkit.normalize.registry import find_normalizer

PLUGIN = """\
import numpy as np
from vtlnkit import Normalizer
from .helpers import ALPHA

class Mine(Normalizer):
    def estimate(self, evidence):
        import late_helper
        return ALPHA
"""


@pytest.fixture
def digest_after(tmp_path, monkeypatch):
    """Write files, and give the digest that a new process would find."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "lab").mkdir()

    def after(files):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        importlib.invalidate_caches()
        digest = source_digest(find_normalizer("lab.plugin:Mine"))
        for name in ("lab", "lab.plugin", "lab.helpers"):
            del sys.modules[name]
        return digest

    return after


def test_the_digest_follows_the_users_code_and_not_its_comments(digest_after):
    files = {"lab/plugin.py": PLUGIN, "lab/helpers.py": "ALPHA = 0.8", "late_helper.py": "A = 1"}
    first = digest_after(files)
    assert digest_after({"lab/plugin.py": f"# Note.\n{PLUGIN}", "unrelated.py": "B = 1"}) == first
    edits = [{name: f"{text}\nCHANGED = 1"} for name, text in files.items()]
    assert len({first, *map(digest_after, edits)}) == 4


def test_a_class_without_a_file_goes_by_its_methods():
    def digest(alpha):
        names = {"__name__": "a_notebook"}
        body = PLUGIN.replace("from .helpers import ALPHA", "").replace("ALPHA", alpha)
        exec(body, names)
        return source_digest(names["Mine"])

    assert digest("0.8") == digest("0.8") != digest("0.9")


def test_built_in_methods_have_none():
    assert source_digest(find_normalizer("grid")) is None
