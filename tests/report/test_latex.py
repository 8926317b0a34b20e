import shutil
import subprocess

import pytest

from vtlnkit.report.latex import latex_table
from vtlnkit.report.sheet import Cell, Sheet, distinct_names, file_name

NAMES = [r"\input{x}", "[a]", "*b", "50% & $5 #1", "a_b^c~d", "<x>|y", "p--q"]


@pytest.mark.skipif(
    not shutil.which("pdftotext") or not shutil.which("pdflatex"),
    reason="needs pdflatex and pdftotext",
)
@pytest.mark.parametrize("repeats", [1, 12])
def test_users_text_is_printed_as_it_is_in_short_and_long_tables(tmp_path, repeats):
    rows = [[Cell(name), *[Cell("-1.5", "[-2.0, 1.0]", "*")] * 8] for name in NAMES * repeats]
    table = latex_table(Sheet("t/by_a%", "Of 100%.", [Cell("System"), *[Cell("{")] * 8], rows, []))
    assert ("longtable" in table) == (repeats > 1)
    preamble = r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs,longtable}"
    (tmp_path / "a.tex").write_text(f"{preamble}\\begin{{document}}\n{table}\\end{{document}}")
    for command in (["pdflatex", "-halt-on-error", "a.tex"], ["pdftotext", "-layout", "a.pdf"]):
        log = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True).stdout
        assert b"Overfull \\hbox" not in log
    printed = (tmp_path / "a.txt").read_text("utf-8", "replace")
    # The eight columns continue in a second table.
    assert [printed.count(name) for name in NAMES] == [2 * repeats] * len(NAMES)


def test_vowels_of_the_ipa_become_commands_and_ask_for_their_package():
    def table(vowel):
        return latex_table(Sheet("t", "", [Cell("vowel")], [[Cell(vowel)]], []))

    nasal = table("\N{LATIN SMALL LETTER OPEN O}\N{COMBINING TILDE}")
    assert nasal.startswith("% Needs \\usepackage{booktabs,tipa}.")
    assert r"\~{{\textopeno}} \\" in nasal
    assert "tipa" not in table("o")


def test_file_names_stay_in_their_folder_and_apart():
    assert file_name("../a", "b/c d") == "_a/b_c_d"
    assert distinct_names(["a", "A", "a"]) == ["a", "A-2", "a-3"]
