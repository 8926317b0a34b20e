"""TLS keys. Whoever holds one can run code as the user who started the cluster."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from distributed import Security

from vtlnkit.errors import UserError

CERTIFICATE, KEY = "certificate.pem", "key.pem"


def require_private(key: Path, remedy: str) -> None:
    if os.name == "posix" and key.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):
        raise UserError(f"{key}: other users have access to this TLS key. {remedy}")


@contextmanager
def temporary_keys(folder: Path) -> Iterator[Any]:
    """A `Security` for one cluster, whose files are in `folder` for the workers to read."""
    security = Security.temporary()
    files = {folder / CERTIFICATE: security.tls_ca_file, folder / KEY: security.tls_worker_key}
    try:
        for path, content in files.items():
            path.touch(mode=0o600, exist_ok=False)
            require_private(path, "Give --out a folder on a file system that keeps permissions.")
            path.write_text(content, "ascii")
        yield security
    finally:
        for path in files:
            path.unlink(missing_ok=True)
