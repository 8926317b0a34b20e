"""--scheduler, against schedulers that the tests start on loopback."""

import socket
import subprocess
import sys
from contextlib import contextmanager

import dask
import pytest
from distributed import LocalCluster
from executors import works

from vtlnkit import UserError
from vtlnkit.executors import open_executor, remote
from vtlnkit.executors.external import ExternalScheduler, checked_address
from vtlnkit.executors.workers import temporary_keys


def users_cluster(workers=0, security=None):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=2,
        processes=False,
        host="127.0.0.1",
        protocol="tls://" if security else "tcp://",
        security=security,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


@contextmanager
def configured_keys(folder):
    names = {"ca-file": "certificate", "client.cert": "certificate", "client.key": "key"}
    paths = {f"distributed.comm.tls.{key}": f"{folder / name}.pem" for key, name in names.items()}
    with temporary_keys(folder) as security, dask.config.set(paths):
        yield security


def run_on(cluster, folder, work=abs):
    with open_executor("dask", folder=folder, scheduler=cluster.scheduler_address) as executor:
        return list(executor.map(work, [-1, -2, -3]))


def test_a_tls_scheduler_is_used_and_left_as_it_was(tmp_path):
    with configured_keys(tmp_path) as security, users_cluster(1, security) as cluster:
        assert run_on(cluster, tmp_path / "out") == [1, 2, 3]
        assert len(cluster.scheduler.workers) == 1
        assert set(cluster.scheduler.get_metadata(["vtlnkit"]).values()) == {None}
        works.await_that(lambda: not cluster.scheduler.tasks)


def test_blas_is_pinned_on_workers_that_were_started_without_that(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    monkeypatch.setenv("PYTHONPATH", ":".join(sys.path))
    with users_cluster() as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--no-nanny", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        with subprocess.Popen([*command, "--local-directory", tmp_path]) as worker:
            try:
                assert run_on(cluster, tmp_path, works.blas_threads) == [{1}] * 3
            finally:
                worker.kill()


def test_workers_of_another_version_or_without_the_folder_say_so(tmp_path, monkeypatch):
    with users_cluster(1) as cluster:
        address = cluster.scheduler_address
        with open_executor("dask", folder=tmp_path, scheduler=address) as executor:
            assert list(executor.map(abs, [-1])) == [1]
            next(tmp_path.glob("workers-*")).rmdir()
            with pytest.raises(UserError, match="does not see this folder"):
                list(executor.map(abs, [-1]))
        # The workers run in this process, so only what is sent to them can differ.
        sent = property(lambda _: "99", lambda *_: None)
        monkeypatch.setattr(remote.SharedWork, "version", sent, raising=False)
        with pytest.raises(UserError, match="and this is 99"):
            run_on(cluster, tmp_path)


def test_a_scheduler_without_workers_is_not_awaited_for_ever(tmp_path, monkeypatch):
    monkeypatch.setattr(ExternalScheduler, "wait_seconds", 0.1)
    with users_cluster() as cluster, pytest.raises(UserError, match="No worker came"):
        run_on(cluster, tmp_path)


def test_a_scheduler_that_stops_is_reported(tmp_path):
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        users_cluster(1) as cluster,
        open_executor("dask", folder=tmp_path, scheduler=cluster.scheduler_address) as executor,
    ):
        results = executor.map(abs, range(100))
        next(results)
        cluster.close()
        with pytest.raises(UserError, match="connection to the Dask scheduler was lost"):
            list(results)


def test_a_port_without_a_scheduler_is_reported(tmp_path):
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        with (
            open_executor("dask", folder=tmp_path, scheduler=address) as executor,
            pytest.raises(UserError, match="cannot connect"),
        ):
            list(executor.map(abs, [1]))


# The tests below check text and files, and connect to nothing.


@pytest.mark.parametrize(
    "address", ["tcp://head.invalid:1", "head.invalid:1", "tcp://127.0.0.1.invalid:1", "0.0.0.0:1"]
)
def test_plain_tcp_is_refused_beyond_loopback(address):
    with pytest.raises(UserError, match="without TLS"):
        checked_address(address)


@pytest.mark.parametrize(
    "address", ["", "localhost", "ws://localhost:1", "tcp://localhost:x", "tls://a@localhost:1"]
)
def test_other_text_is_not_an_address(address):
    with pytest.raises(UserError, match="not an address"):
        checked_address(address)


@pytest.mark.parametrize("address", ["tcp://localhost:1", "tcp://[::1]:1", "tls://head.invalid:1"])
def test_loopback_and_tls_are_accepted(address):
    assert checked_address(address) == address


def test_keys_must_be_set_private_and_readable(tmp_path):
    address, key = "tls://127.0.0.1:1", tmp_path / "key.pem"
    with pytest.raises(UserError, match="none is set"):
        ExternalScheduler(address)
    with configured_keys(tmp_path):
        key.chmod(0o640)
        with pytest.raises(UserError, match="chmod 600"):
            ExternalScheduler(address)
        key.chmod(0o600)
        key.write_text("not a key")
        with pytest.raises(UserError, match="cannot load this key"):
            ExternalScheduler(address)
