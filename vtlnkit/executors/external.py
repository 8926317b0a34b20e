"""Connecting to a Dask scheduler that the user has started."""

import ipaddress
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from distributed import Client, Security
from distributed.versions import VersionMismatchWarning

from vtlnkit.errors import UserError, setting
from vtlnkit.executors.workers import require_private

_TLS_SETTINGS = {
    "tls_ca_file": "DASK_DISTRIBUTED__COMM__TLS__CA_FILE",
    "tls_client_cert": "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT",
    "tls_client_key": "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY",
}


class ExternalScheduler:
    """The constructor checks the address and the TLS keys. `connect` opens the connection."""

    wait_seconds = 3600.0
    client: Any

    def __init__(self, address: str) -> None:
        self._address = checked_address(address)
        self._security = _client_security() if self._address.startswith("tls") else None

    @contextmanager
    def connect(self, _: Path) -> Iterator["ExternalScheduler"]:
        try:
            with warnings.catch_warnings():
                # Workers check the version that matters, which is vtlnkit's.
                warnings.simplefilter("ignore", VersionMismatchWarning)
                self.client = Client(self._address, security=self._security, set_as_default=False)
        except OSError as error:
            raise UserError(
                f"{setting('scheduler')} {self._address}: cannot connect "
                f"({error.__cause__ or error}). Check the address, that the scheduler is running, "
                "and that it trusts your keys."
            ) from None
        try:
            yield self
        finally:
            self.client.close()

    def count_workers(self, results: int) -> int:
        return sum(self.client.nthreads().values())

    def advice(self) -> str:
        return (
            f"Check that {self._address} has workers, that they and the scheduler run in an "
            "installation of this vtlnkit, and what their logs say."
        )


def checked_address(address: str) -> str:
    """The address with its protocol. No name is looked up: only `localhost` counts as loopback."""
    whole = address if "://" in address else f"tcp://{address}"
    try:
        parts = urlsplit(whole)
        is_valid = parts.scheme in ("tcp", "tls") and parts.hostname and parts.port
        is_valid = is_valid and whole == f"{parts.scheme}://{parts.netloc}" and "@" not in whole
    except ValueError:
        is_valid = False
    if not is_valid:
        raise UserError(
            f"{setting('scheduler')} {address}: not an address. Write it as tls://HOST:PORT."
        )
    if parts.scheme == "tcp" and not is_loopback(parts.hostname or ""):
        raise UserError(
            f"{setting('scheduler')} {address}: anyone who can reach a scheduler without TLS can "
            "run code on it, and on this machine. Start it with TLS and give its tls:// address."
        )
    return whole


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _client_security() -> Any:
    """The TLS settings in Dask's configuration, which the scheduler's users already have."""
    security = Security(require_encryption=True)
    # A certificate's file may hold its key too.
    security.tls_client_key = security.tls_client_key or security.tls_client_cert
    for field, variable in _TLS_SETTINGS.items():
        path = getattr(security, field)
        if not path or not Path(path).is_file():
            cause = f"{path} is not a file" if path else "none is set"
            raise UserError(f"{setting('scheduler')}: TLS needs keys, and {cause}. Set {variable}.")
    key = Path(security.tls_client_key)
    require_private(key, "Run `chmod 600` on it.")
    try:
        security.get_connection_args("client")
    except OSError as error:
        raise UserError(
            f"{key}: cannot load this key with its certificates ({error}). "
            f"Check that {', '.join(_TLS_SETTINGS.values())} name PEM files that belong together."
        ) from None
    return security
