"""A trained system in one file: a ZIP archive of its folder.

A packed system may come from anyone. It holds only JSON, tables and NumPy arrays without pickles,
under plain names, and it names no code to import and no file outside itself.
"""

import json
import math
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from vtlnkit.errors import UserError
from vtlnkit.experiment.layout import SYSTEM_SETTINGS
from vtlnkit.experiment.system_files import load_system, system_folder
from vtlnkit.normalize.registry import METHODS
from vtlnkit.store.atomic import read_json, remove_abandoned, replacing
from vtlnkit.store.ownership import write_keeping_old

MOST_FILES = 200
MOST_BYTES = 2_000_000_000
"""Unpacked, with the arrays inside each `.npz` unpacked too."""
MOST_JSON_BYTES = 100_000_000

_MEMBER = re.compile(
    r"(?:warper/)?(?:(?:pass\d{1,2}|denoiser)/)?[a-z][a-z0-9_]{0,39}\.(?:json|npz|tsv|safetensors)"
)
# Other methods of compression can make gigabytes of one block, before any size can be checked.
_COMPRESSIONS = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED


def pack_system(experiment: Path, name: str | None, out: Path, warn: Callable[[str], None]) -> None:
    """The same system always gives the same bytes."""
    if out.is_dir():
        raise UserError(f"{out}: is a folder. Give --out a file, such as english.vtlnkit.")
    data = BytesIO()
    with opened_system(experiment, name) as folder, zipfile.ZipFile(data, "w") as archive:
        load_system(folder)
        for path in sorted(folder.rglob("*")):
            if _MEMBER.fullmatch(member := path.relative_to(folder).as_posix()):
                content = _portable(path) if _is_settings(member) else path.read_bytes()
                entry = zipfile.ZipInfo(member)
                entry.external_attr = 0o644 << 16
                archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
        _check_members(archive, folder)
    remove_abandoned(out.parent)
    write_keeping_old(out, data.getvalue(), warn)


def _is_settings(member: str) -> bool:
    """A system that takes its warps from another holds that one's settings too."""
    return PurePath(member).name == SYSTEM_SETTINGS


def _portable(path: Path) -> bytes:
    settings = read_json(path)
    _require_self_contained(settings, path.parent)
    system = settings["system"]
    # Only training read the lexicon's path, and it tells of the author's machine.
    if lexicon := system["model"].get("lexicon"):
        system["model"]["lexicon"] = PurePath(lexicon).name
    system["warp_table"] = None
    for section, key in (("network", "encoder"), ("pretrained", "model")):
        if PurePath(model := (system.get(section) or {}).get(key) or "").is_absolute():
            raise UserError(
                f"{path.parent}: needs the model in the folder {model}, and a packed system can "
                "only name one on the Hugging Face hub. Hand over both folders instead."
            )
    return json.dumps(settings, indent=1).encode()


@contextmanager
def opened_system(path: Path, name: str | None, *, option: str = "system") -> Iterator[Path]:
    """The folder of a system, given an experiment, a system's own folder or a packed file.

    A packed file's folder lasts as long as the block. It holds one system, whatever the `name`.
    """
    if not path.is_file():
        yield system_folder(path, name, option=option)
        return
    with tempfile.TemporaryDirectory(prefix="vtlnkit-") as temporary:
        try:
            _unpack(path, Path(temporary))
        except (
            *(zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError),
            *(ValueError, KeyError, TypeError, AttributeError),
        ) as error:
            raise UserError(
                f"{path}: is damaged, or is not a packed system ({error}). Give a file that "
                "`vtlnkit pack` wrote, or an experiment's folder."
            ) from None
        try:
            yield Path(temporary)
        except UserError as error:
            named = (problem.replace(temporary, str(path)) for problem in error.problems)
            raise UserError(*named) from None


def _unpack(path: Path, folder: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        _check_members(archive, path)
        for name in {SYSTEM_SETTINGS, *filter(_is_settings, archive.namelist())}:
            _require_self_contained(json.loads(archive.read(name)), path)
        for member in archive.infolist():
            target = folder / member.filename
            # zipfile reads no more than the size that the member states.
            with archive.open(member) as source, replacing(target) as file:
                shutil.copyfileobj(source, file)
    _require_within(sum(map(_array_bytes, folder.rglob("*.npz"))), MOST_BYTES, "of arrays", path)


def _check_members(archive: zipfile.ZipFile, place: Path) -> None:
    members = archive.infolist()
    if len(members) > MOST_FILES:
        raise UserError(
            f"{place}: holds {len(members):,} files, and a packed system may hold {MOST_FILES}."
        )
    for member in members:
        if not _MEMBER.fullmatch(member.filename) or member.compress_type not in _COMPRESSIONS:
            raise UserError(
                f"{place}: holds {member.filename[:80]!r}, which `vtlnkit pack` does not write. "
                "Nothing was unpacked. Ask for the system to be packed again."
            )
        if member.filename.endswith(".json"):
            _require_within(member.file_size, MOST_JSON_BYTES, f"in {member.filename}", place)
    _require_within(sum(member.file_size for member in members), MOST_BYTES, "unpacked", place)


def _require_within(size: int, most: int, where: str, place: Path) -> None:
    if size > most:
        raise UserError(
            f"{place}: has {size / 1e6:,.0f} MB {where}, and the limit for a packed system is "
            f"{most / 1e6:,.0f} MB. Hand over the system's folder instead."
        )


def _array_bytes(path: Path) -> int:
    """The memory that NumPy would ask for, by the headers. Raises ValueError for a pickle."""
    total = 0
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.compress_type not in _COMPRESSIONS:
                raise ValueError(f"{path.name} is not compressed as NumPy does it")
            with archive.open(member) as file:
                if np.lib.format.read_magic(file) != (1, 0):
                    raise ValueError(f"{path.name} has an array in an unknown form")
                shape, _, dtype = np.lib.format.read_array_header_1_0(file)
            if dtype.hasobject:
                raise ValueError(f"{path.name} holds a pickle")
            total += abs(math.prod(shape)) * max(dtype.itemsize, 1)
    return total


def _require_self_contained(settings: Any, place: Path) -> None:
    """Refuse a system that names a plug-in normaliser or a language model outside itself.

    Call this before the settings are validated, since validation would import the plug-in.
    """
    for normalizer in settings["system"].get("normalize", ()):
        if (method := normalizer["method"]) not in METHODS:
            raise UserError(
                f"{place}: names the normaliser {method!r:.80}, which is not built in, and a "
                "packed system may not run code. Hand over its folder and the module instead."
            )
    if isinstance(grammar := settings.get("grammar"), dict) and "arpa" in grammar:
        raise UserError(
            f"{place}: names a language model outside itself. Run its recipe again, and pack that."
        )
