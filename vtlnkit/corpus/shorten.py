"""SPHERE files that are compressed with shorten, which libsndfile cannot read."""

import io
import struct
from functools import lru_cache
from pathlib import Path

from vtlnkit.errors import UserError


def shorten_as_wav(path: Path) -> io.BytesIO:
    """The same samples as a WAV file in memory."""
    status = path.stat()
    return io.BytesIO(_decoded(path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns)))


# Shorten cannot seek, so without this a recording would be decoded again for each of its segments.
@lru_cache(maxsize=4)
def _decoded(path: Path, stamp: tuple[int, ...]) -> bytes:
    try:
        import desphere
    except ImportError:
        raise UserError(
            f"{path}: this SPHERE file is compressed with shorten, which needs an extra package. "
            "Run `pip install 'vtlnkit[sphere]'`."
        ) from None
    try:
        return desphere.transcode_bytes(path.read_bytes())
    except (desphere.DesphereError, ValueError, OverflowError, struct.error) as error:
        raise UserError(
            f"{path}: the shorten data is damaged, or of a kind that cannot be read ({error}). "
            "Copy it again, or convert it with `sph2pipe -f wav IN OUT`."
        ) from None
