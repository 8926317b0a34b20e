"""What names a stage's folder: a digest of its version, its settings and its inputs."""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic import BaseModel

from vtlnkit.store.stage_folder import Record


@dataclass(frozen=True)
class Fields:
    """The part of some settings that a stage reads."""

    settings: BaseModel
    names: Collection[str]


def digest(data: Any) -> str:
    return bytes_digest(json.dumps(data, sort_keys=True, default=_dump).encode())


def bytes_digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def as_recorded(settings: Mapping[str, Any], *, defaults: bool = True) -> Any:
    return json.loads(json.dumps(settings, default=partial(_dump, defaults=defaults)))


def _dump(value: Any, *, defaults: bool = True) -> Any:
    # A key holds the defaults too, or it would miss one that a release changes.
    if isinstance(value, Fields):
        names = set(value.names)
        return value.settings.model_dump(mode="json", include=names, exclude_defaults=not defaults)
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_defaults=not defaults)
    raise TypeError(f"cannot take the digest of {type(value).__name__}")


def was_built_with(
    record: Record, settings: Mapping[str, Any], ignored: Collection[str] = ()
) -> bool:
    """Say whether an earlier release built a stage with these settings, going by its `record`.

    A field that the record lacks must be at its default. A field that only the record has is
    ignored.
    """
    recorded = record.get("settings")
    if not isinstance(recorded, dict) or (recorded.keys() ^ settings.keys()) - {*ignored}:
        return False
    kept = {key: value for key, value in settings.items() if key not in ignored}
    return _agree(recorded, as_recorded(kept), as_recorded(kept, defaults=False))


def _agree(recorded: Any, wanted: Any, chosen: Any) -> bool:
    if not isinstance(wanted, dict) or not isinstance(recorded, dict):
        return recorded == wanted
    return chosen.keys() <= recorded.keys() and all(
        _agree(recorded[key], wanted[key], chosen.get(key, {}))
        for key in wanted.keys() & recorded.keys()
    )
