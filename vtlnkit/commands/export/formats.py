"""The formats, by the names that `--format` takes. Light enough for `--help` to import."""

from typing import Literal, get_args

Format = Literal["ark", "htk", "warps", "ctm", "textgrid", "trn"]
FORMATS: tuple[Format, ...] = get_args(Format)
