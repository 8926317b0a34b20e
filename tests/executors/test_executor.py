"""The Dask executor, on real worker processes."""

import errno
import ssl
import stat
import subprocess
import sys
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from types import SimpleNamespace

import psutil
import pytest
from executors import works
from executors.rig import Notes, is_gone, listening

from vtlnkit import UserError
from vtlnkit.executors import open_executor


@pytest.fixture(scope="module")
def two(tmp_path_factory):
    """An executor whose two workers have both come."""
    folder, ports = tmp_path_factory.mktemp("it's a $folder"), listening(psutil.Process())
    with open_executor("dask", folder=folder, jobs=2) as executor:
        pids = set(executor.map(partial(works.meet, tmp_path_factory.mktemp("met"), 2), range(6)))
        workers = [psutil.Process(pid) for pid in pids]
        own_ports = listening(psutil.Process()) - ports
        yield SimpleNamespace(map=executor.map, folder=folder, workers=workers, ports=own_ports)
    assert all(map(is_gone, workers))
    assert not list(folder.iterdir())


def test_results_keep_the_order_of_the_items(two, tmp_path):
    assert list(two.map(partial(works.first_ends_last, tmp_path / "flag"), range(20))) == [
        *range(20)
    ]


def test_few_items_are_in_flight(two):
    items = iter(range(1000))
    with closing(two.map(lambda item: -item, items)) as results:
        assert [next(results), next(results)] == [0, -1]
        assert next(items) <= 2 + 3 * 2


def test_the_work_reaches_each_worker_once(two, tmp_path):
    assert list(two.map(works.Model(tmp_path / "log"), range(40))) == [*range(40)]
    loads = (tmp_path / "log").read_text().split()
    assert sorted(loads) == sorted(str(worker.pid) for worker in two.workers)


def test_blas_has_one_thread(two):
    assert list(two.map(works.blas_threads, range(4))) == [{1}] * 4


def test_errors_arrive_as_themselves(two):
    with pytest.raises(UserError) as users:
        list(two.map(works.fail, [UserError("one", "two")]))
    assert (type(users.value), users.value.problems) == (UserError, ("one", "two"))
    with pytest.raises(OSError, match="No space") as full:
        list(two.map(works.fail, [OSError(errno.ENOSPC, "No space", "a.npy")]))
    assert (full.value.errno, full.value.filename) == (errno.ENOSPC, "a.npy")
    with pytest.raises(TimeoutError) as slow:
        list(two.map(works.fail, [TimeoutError()]))
    assert "works.py" in slow.value.__notes__[0]
    with pytest.raises(UserError, match=r"a\.wav: too short"):
        list(two.map(works.fail_awkwardly, [0]))


def test_everything_listens_on_loopback(two):
    for ports in (two.ports, *map(listening, two.workers)):
        assert {host for host, _ in ports} == {"127.0.0.1"}


def test_the_scheduler_wants_a_certificate_and_serves_no_pages(two):
    address = next(word for word in two.workers[0].cmdline() if word.startswith("tls://"))
    scheduler = "127.0.0.1", int(address.rpartition(":")[2])
    (http,) = two.ports - {scheduler}
    with closing(HTTPConnection(*http, timeout=30)) as connection:
        for page in ("/status", "/info/main/workers.html", "/json/identity.json"):
            connection.request("GET", page)
            with connection.getresponse() as response:
                assert (response.status, bool(response.read())) == (404, True)
    keyless = ssl.create_default_context(cafile=next(two.folder.glob("*/certificate.pem")))
    with (
        closing(ssl.create_connection(scheduler, timeout=30)) as plain,
        pytest.raises(ssl.SSLError, match="CERTIFICATE_REQUIRED"),
    ):
        keyless.wrap_socket(plain, server_hostname="dask-internal").recv(1)


def test_only_the_user_can_read_the_key(two):
    (key,) = two.folder.glob("*/key.pem")
    assert [stat.S_IMODE(each.stat().st_mode) for each in (key, key.parent)] == [0o600, 0o700]


def test_no_work_starts_no_cluster(tmp_path):
    notes = Notes()
    with open_executor("dask", folder=tmp_path, progress=notes) as executor:
        assert list(executor.map(abs, [])) == []
        assert (notes.said, list(tmp_path.iterdir())) == ([], [])


def test_work_that_kills_every_worker_ends_with_the_logs_kept(tmp_path):
    import dask

    with (
        pytest.raises(UserError, match=r"2 workers in turn died.*lower `jobs`"),
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        open_executor("dask", folder=tmp_path, jobs=1) as executor,
    ):
        list(executor.map(works.die, [0]))
    assert list(tmp_path.glob("workers-*/job1.log"))
    assert not list(tmp_path.rglob("*.pem"))


def test_importing_the_executors_leaves_dask_alone():
    code = "import sys, vtlnkit.executors; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"dask", "distributed", "numpy"} & set(loaded)
