"""The one reader of users' text files."""

import codecs
import gzip
import re
import unicodedata
import zlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from vtlnkit.corpus.limits import MOST_TEXT_BYTES
from vtlnkit.corpus.messages import unreadable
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
_FENCED = re.compile(r"```\w*(\n.*\n)```\s*", re.DOTALL)
COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
"""A program such as whisper.cpp may colour its words even when its output goes to a file."""
_PIECE_BYTES = 1 << 20
_FEW_LINES = 2
_LINES_FOR_EACH_STRAY = 1000
_FIRST_LATIN1_LETTER = 0xC0


def read_text(path: Path, *, most_bytes: int = MOST_TEXT_BYTES, latin1_lines: bool = False) -> str:
    """The file as NFC text with `\\n` line ends. It may be UTF-8, -16 or -32, and gzipped.

    With `latin1_lines`, an ASCII file may have a few lines in Latin-1, as cmudict-0.7b has.
    """
    pieces = _byte_pieces(path, most_bytes)
    if latin1_lines:
        data = b"".join(pieces)
        pieces = iter([data.decode("latin-1").encode() if _has_stray_latin1(data) else data])
    text = "".join(_decoded(path, pieces))
    # Text that was copied from Markdown has a fence around it. Its lines keep their numbers.
    fenced = _FENCED.fullmatch(text)
    return fenced[1] if fenced else text


def has_latin1_lines(path: Path) -> bool:
    """Whether `read_text` with `latin1_lines` takes all that is not ASCII for Latin-1."""
    return _has_stray_latin1(b"".join(_byte_pieces(path, MOST_TEXT_BYTES)))


def text_pieces(path: Path, *, most_bytes: int = MOST_TEXT_BYTES) -> Iterator[str]:
    """The text of `read_text`, read as it is needed, in pieces of whole lines of about 1 MB."""
    return _decoded(path, _byte_pieces(path, most_bytes))


def numbered_lines(
    path: Path, *, comments: tuple[str, ...] = (), latin1_lines: bool = False
) -> Iterator[tuple[int, str]]:
    """Trimmed lines, counted from 1, less the blank ones and those that start as a comment."""
    lines = read_text(path, latin1_lines=latin1_lines).split("\n")
    for number, untrimmed in enumerate(lines, start=1):
        line = untrimmed.strip()
        if line and not line.startswith(comments):
            yield number, line


def _decoded(path: Path, pieces: Iterator[bytes]) -> Iterator[str]:
    first = next(pieces, b"")
    if first.startswith(_OFFICE):
        raise UserError(
            f"{path}: this is a spreadsheet, document or ZIP archive, not text. "
            "Save it as CSV or plain text in UTF-8."
        )
    encoding = _encoding(first)
    decoder = codecs.getincrementaldecoder(encoding)()
    line, unfinished = 1, ""
    # The empty piece marks the end.
    for data in chain([first], pieces, [b""]):
        try:
            text = unfinished + decoder.decode(data, final=not data)
        except UnicodeDecodeError as error:
            before = error.object[: error.start].decode(error.encoding, "replace")
            line += _unix_lines(unfinished + before).count("\n")
            raise UserError(
                f"{path}, line {line}: byte 0x{error.object[error.start]:02X} is not "
                f"{encoding.upper()}. The file is damaged, or in a legacy code page, which cannot "
                "be guessed. Save it as UTF-8, for example with `iconv -f WINDOWS-1252 -t UTF-8`."
            ) from None
        if "\0" in text:
            line += _unix_lines(text[: text.index("\0")]).count("\n")
            raise UserError(
                f"{path}, line {line}: a NUL character, so the file is binary or damaged. "
                "Give a text file in UTF-8."
            )
        if data:
            # A CR at the very end may be the first half of a CRLF.
            cut = text.rfind("\n") + 1 or text.rstrip("\r").rfind("\r") + 1
            text, unfinished = text[:cut], text[cut:]
        # Files joined with `cat` carry byte-order marks in the middle too.
        text = _unix_lines(text.replace("\ufeff", "").removesuffix(_DOS_END_OF_FILE))
        line += text.count("\n")
        if text:
            yield unicodedata.normalize("NFC", COLOUR_CODE.sub("", text))


def _byte_pieces(path: Path, most: int) -> Iterator[bytes]:
    """Unzipped. The limit is checked on the way, since neither a pipe nor gzip states a size."""
    try:
        if path.is_dir():
            raise UserError(f"{path}: this is a folder. Name the file inside it.")
        if path.stat().st_size > most:
            raise _too_large(path, most)
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP) else file
            size = 0
            while piece := stream.read(_PIECE_BYTES):
                size += len(piece)
                if size > most:
                    raise _too_large(path, most)
                yield piece
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise UserError(f"{path}: the gzip data is damaged ({error}). Copy it again.") from None
    except (FileNotFoundError, ValueError):
        raise UserError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise unreadable(path, error) from None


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


def _has_stray_latin1(data: bytes) -> bool:
    """Whether a few lines have Latin-1 letters, and all else is ASCII.

    A file with many such lines could be in any code page, and is not guessed at.
    """
    if data.isascii() or b"\0" in data:
        return False
    lines = data.splitlines()
    odd = [line for line in lines if not line.isascii()]
    return len(odd) <= max(_FEW_LINES, len(lines) // _LINES_FOR_EACH_STRAY) and not any(
        _is_utf8(line) or min(byte for byte in line if byte > 0x7F) < _FIRST_LATIN1_LETTER
        for line in odd
    )


def _is_utf8(line: bytes) -> bool:
    return line.decode(errors="ignore").encode() == line


def _unix_lines(text: str) -> str:
    # A doubled CR is what Windows makes of CRLF written in text mode.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
