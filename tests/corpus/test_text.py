import gzip
import unicodedata

import pytest

from vtlnkit.corpus.text import numbered_lines, read_text, text_pieces
from vtlnkit.errors import UserError

TEXT = "u1 café\nu2 零\n"
SAVED = {
    "bom": TEXT.encode("utf-8-sig"),
    "joined boms": b"".join(line.encode("utf-8-sig") for line in TEXT.splitlines(keepends=True)),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16-le unmarked": TEXT.encode("utf-16-le"),
    "utf-16-be unmarked": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "decomposed": unicodedata.normalize("NFD", TEXT).encode(),
    "gzip": gzip.compress(TEXT.encode()),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_text(tree, form):
    assert read_text(tree({"f": SAVED[form]}) / "f") == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a\r\ncafé\r\n".encode("cp1252"), "line 2: byte 0xE9.*code page"),
        (b"PK\x03\x04sheet", "spreadsheet"),
        (b"a\nb\0c\n", "line 2: a NUL"),
        (gzip.compress(b"words " * 50)[:-9], "gzip data is damaged"),
    ],
    ids=["code page", "xlsx", "binary", "cut gzip"],
)
def test_what_is_not_text_is_explained(tree, content, cause):
    with pytest.raises(UserError, match=cause):
        read_text(tree({"f": content}) / "f")


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(UserError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(UserError, match="is a folder"):
        read_text(tmp_path)


def test_skipped_lines_still_count(tree):
    path = tree({"f": "# note\n\n  a b \t\n\nc"}) / "f"
    assert list(numbered_lines(path, comments=("#",))) == [(3, "a b"), (5, "c")]


def test_one_latin1_line_in_an_ascii_file(tree):
    root = tree({"one": b"A AH\nD\xc9J\xc0 D EY\n", "mixed": "é\n".encode() + b"\xc9\n"})
    assert read_text(root / "one", latin1_lines=True) == "A AH\nDÉJÀ D EY\n"
    tree({"cyrillic": "\n".join(["да", "нет", "ой"]).encode("cp1251")})
    for name in ("mixed", "cyrillic"):
        with pytest.raises(UserError, match="code page"):
            read_text(root / name, latin1_lines=True)


@pytest.mark.parametrize("form", SAVED)
def test_pieces_end_with_a_line_wherever_the_bytes_are_cut(tree, monkeypatch, form):
    path = tree({"f": SAVED[form]}) / "f"
    for size in range(12, 24, 1 + ("16" in form)):
        monkeypatch.setattr("vtlnkit.corpus.text._PIECE_BYTES", size)
        pieces = list(text_pieces(path))
        assert "".join(pieces) == TEXT
        assert all(piece.endswith("\n") for piece in pieces)
