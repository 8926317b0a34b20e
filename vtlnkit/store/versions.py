"""The version of the file formats."""

from pathlib import Path
from typing import Any

from vtlnkit.errors import UserError

FORMAT = 2


def require_format(data: dict[str, Any], path: Path) -> dict[str, Any]:
    if data["format"] > FORMAT:
        raise UserError(
            f"{path}: has format {data['format']}, from a newer vtlnkit; this one reads up to "
            f"{FORMAT}. Upgrade vtlnkit."
        )
    return data
