"""The one reader of users' text files."""

import codecs
import gzip
import io
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path

from vtlnkit.corpus.limits import MOST_TEXT_BYTES
from vtlnkit.errors import UserError

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GZIP = b"\x1f\x8b"
_OFFICE = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DOS_END_OF_FILE = "\x1a"
_PIECE_BYTES = 1 << 20


def read_text(path: Path, *, most_bytes: int = MOST_TEXT_BYTES) -> str:
    """The file as NFC text with `\\n` line ends. It may be UTF-8, -16 or -32, and gzipped."""
    data = _read_bytes(path, most_bytes)
    if data.startswith(_OFFICE):
        raise UserError(
            f"{path}: this is a spreadsheet, document or ZIP archive, not text. "
            "Save it as CSV or plain text in UTF-8."
        )
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = _unix_lines(data[: error.start].decode(encoding, "replace")).count("\n") + 1
        raise UserError(
            f"{path}, line {line}: byte 0x{data[error.start]:02X} is not {encoding.upper()}. "
            "The file is damaged, or in a legacy code page, which cannot be guessed. Save it as "
            "UTF-8, for example with `iconv -f WINDOWS-1252 -t UTF-8`."
        ) from None
    if "\0" in text:
        line = _unix_lines(text[: text.index("\0")]).count("\n") + 1
        raise UserError(
            f"{path}, line {line}: a NUL character, so the file is binary or damaged. "
            "Give a text file in UTF-8."
        )
    # Files joined with `cat` carry byte-order marks in the middle too.
    text = text.replace("\ufeff", "").removesuffix(_DOS_END_OF_FILE)
    return unicodedata.normalize("NFC", _unix_lines(text))


def numbered_lines(path: Path, *, comments: tuple[str, ...] = ()) -> Iterator[tuple[int, str]]:
    """Trimmed lines, counted from 1, less the blank ones and those that start as a comment."""
    for number, untrimmed in enumerate(read_text(path).split("\n"), start=1):
        line = untrimmed.strip()
        if line and not line.startswith(comments):
            yield number, line


def _read_bytes(path: Path, most: int) -> bytes:
    try:
        if path.is_dir():
            raise UserError(f"{path}: this is a folder. Name the file inside it.")
        if path.stat().st_size > most:
            raise _too_large(path, most)
        with path.open("rb") as file:
            data = _read_at_most(file, path, most)
    except (FileNotFoundError, ValueError):
        raise UserError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise UserError(
            f"{path}: cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None
    try:
        return (
            _read_at_most(gzip.GzipFile(fileobj=io.BytesIO(data)), path, most)
            if data.startswith(_GZIP)
            else data
        )
    except (OSError, EOFError, zlib.error) as error:
        raise UserError(f"{path}: the gzip data is damaged ({error}). Copy it again.") from None


def _read_at_most(file: io.BufferedIOBase, path: Path, most: int) -> bytes:
    """In pieces, because neither a pipe nor gzip data says how much is to come."""
    data = io.BytesIO()
    while piece := file.read(_PIECE_BYTES):
        data.write(piece)
        if data.tell() > most:
            raise _too_large(path, most)
    return data.getvalue()


def _too_large(path: Path, most: int) -> UserError:
    return UserError(
        f"{path}: holds over {most / 1e6:g} MB of text, which is the limit. Check that it is the "
        "right file, or make it smaller."
    )


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside every space, digit and line end.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if len(data) % 2 == 0 and max(even, odd) > 4 * min(even, odd) + 1:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _unix_lines(text: str) -> str:
    # A doubled CR is what Windows makes of CRLF written in text mode.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
