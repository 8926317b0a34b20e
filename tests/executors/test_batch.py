"""Cluster files and job scripts, with stand-ins for the batch systems' commands."""

import json
import os
import socket
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest
from executors.rig import Notes

from vtlnkit import UserError
from vtlnkit.executors import batch, open_executor, remote
from vtlnkit.executors.batch import BatchSystem
from vtlnkit.executors.workers import WorkerJob
from vtlnkit.recipe.load import read_cluster_file
from vtlnkit.recipe.shipped import shipped

AWKWARD = 'it\'s "a" $(touch oops) `touch oops` 100%j; é'
ANSWERS = {
    "slurm": "Submitted batch job 7$n",
    "sge": "Your job 7$n (vtlnkit) has been submitted",
    "pbs": "7$n.server",
    "lsf": "Job <7$n> is submitted to default queue <normal>.",
}
HEADERS = {
    "slurm": ("#SBATCH", "-p long", "-A lab", "--cpus-per-task=2", "--mem=4G", "-t 01:30:10"),
    "sge": ("#$", "-q long", "-P lab", "-l mem_free=2048M", "-l h_rt=01:30:10", "-S /bin/bash"),
    "pbs": ("#PBS", "-q long", "-A lab", "-l select=1:ncpus=2:mem=4096MB", "-l walltime=01:30:10"),
    "lsf": ("#BSUB", "-q long", '-P "lab"', "-n 2", "-W 1:31", "-o lsf-%J.out"),
}


def write_program(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


class Site:
    """A folder of stand-in commands, which come first on the PATH."""

    def __init__(self, folder):
        self.folder = folder
        self.on_submit("exit 1")
        for name in ("scancel", "qdel", "bkill"):
            write_program(folder / name, 'echo "$@" >>"$SITE/cancelled"')

    def on_submit(self, body):
        counting = 'echo >>"$SITE/count"; n=$(($(wc -l <"$SITE/count"))); cat >"$SITE/$n.sh"'
        for name in ("sbatch", "qsub", "bsub"):
            write_program(self.folder / name, f"{counting}\n{body}")

    def file(self, **keys):
        (self.folder / "site.yaml").write_text(json.dumps({"interface": "lo", **keys}))
        return self.folder / "site.yaml"

    def run(self, system, notes=None, **keys):
        cluster = read_cluster_file(system, self.file(**keys))
        options = {"folder": self.folder / "out", "cluster": cluster, "progress": notes}
        with open_executor(system, **options) as executor:
            return list(executor.map(abs, [-1]))

    def cancelled(self):
        return (self.folder / "cancelled").read_text().split()


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("SITE", str(tmp_path))
    return Site(tmp_path)


@pytest.mark.parametrize("system", HEADERS)
def test_the_script_asks_for_what_the_file_says_and_quotes_paths(site, system, monkeypatch):
    folder = site.folder / AWKWARD
    folder.mkdir()
    write_program(folder / "python", 'printf "%s\\n" "$PWD" "$OMP_NUM_THREADS" "$GREETING" "$@"')
    monkeypatch.setattr(sys, "executable", str(folder / "python"))
    monkeypatch.chdir(folder)
    keys = {"cores": 2, "memory": "4GiB", "walltime": "01:30:10", "queue": "long", "account": "lab"}
    path = site.file(**keys, directives=["-pe smp 2"], setup=["export GREETING=hello"])
    job = WorkerJob("job1", "tls://127.0.0.1:1", folder)
    script = BatchSystem(system, read_cluster_file(system, path), None).script(job)

    prefix, *wanted = HEADERS[system]
    header = script.partition("\nexec ")[0].splitlines()
    assert {f"{prefix} {line}" for line in (*wanted, "-pe smp 2")} <= set(header)
    assert all(line.startswith("#") for line in header if line)
    subprocess.run(["bash"], input=script.encode(), cwd=site.folder, check=True)
    said = job.log.read_text("utf-8").splitlines()
    assert said[:3] == [str(folder), "1", "hello"]
    assert said[said.index("--tls-key") + 1] == str(folder / "key.pem")
    assert said[said.index("--nworkers") + 1] == "2"
    assert (folder / "job1.ended").exists()
    assert not list(site.folder.rglob("oops"))


@pytest.mark.parametrize("system", ANSWERS)
def test_jobs_that_never_start_are_announced_then_cancelled(site, system, monkeypatch):
    monkeypatch.setattr(remote, "_SECONDS_BETWEEN_NOTES", 0)
    monkeypatch.setattr(remote, "_POLL_SECONDS", 0.02)
    site.on_submit(f'echo "{ANSWERS[system]}"')
    notes = Notes()
    with pytest.raises(UserError, match=r"No worker came in 1 s.*wait_minutes"):
        site.run(system, notes, workers=2, cores=1, wait_minutes=0.01)
    assert notes.said[0] == f"Submitting 2 {system} jobs of 1 worker"
    assert notes.said[1].startswith("Waiting for a worker")
    assert site.cancelled() == ["71", "72"]


def test_a_refused_job_cancels_the_others(site):
    site.on_submit('[ $n = 1 ] && echo 71 || { echo "over the limit of 1" >&2; exit 1; }')
    with pytest.raises(UserError, match=r"`sbatch` refused the job \(over the limit of 1\)"):
        site.run("slurm")
    assert site.cancelled() == ["71"]


def test_a_job_that_fails_at_once_is_not_awaited(site):
    site.on_submit('bash "$SITE/$n.sh"; echo 7$n')
    with pytest.raises(UserError, match=r"job1\.log: .* any worker started \(no such module\)"):
        site.run("pbs", workers=1, setup=["echo no such module", "exit 1"])
    assert list(site.folder.glob("out/workers-*/job1.sh"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"queu": "long"}, "line 1.*Did you mean `queue`"),
        ({"queue": "long\ntouch oops"}, "queue.*give one name"),
        ({"account": "my lab"}, "account.*give one name"),
        ({"memory": 8}, "memory.*with its unit"),
        ({"walltime": "2:00"}, "walltime.*hours, minutes and seconds"),
        ({"directives": ["qos=short"]}, "directives.*begins with a dash"),
        ({"job_directives_skip": [" "]}, "job_directives_skip.*on one line"),
        ({"resource_spec": "h_vmem=2G\nh_rt=1"}, "resource_spec.*on one line"),
        ({"workers": 0}, "workers"),
        ({"cores": 2}, "parallel environment"),
        ({"interface": "nothing9"}, "cannot find this machine's address"),
    ],
)
def test_a_wrong_cluster_file_is_explained(site, keys, message):
    with pytest.raises(UserError, match=message):
        open_executor(
            "sge", folder=site.folder, cluster=read_cluster_file("sge", site.file(**keys))
        )


def test_cluster_files_are_not_offered_as_parts_of_recipes():
    assert not ANSWERS.keys() & shipped("configs").keys()


def batch_system(site, system, **keys):
    return BatchSystem(system, read_cluster_file(system, site.file(**keys)), None)


@pytest.mark.parametrize(
    ("system", "keys", "kept", "gone"),
    [
        (
            "slurm",
            {"job_directives_skip": ["--mem"], "directives": ["--mem-per-cpu=2G"]},
            "#SBATCH --mem-per-cpu=2G",
            "--mem=",
        ),
        ("lsf", {"job_directives_skip": ["-M"]}, "#BSUB -W", "#BSUB -M"),
        ("sge", {"resource_spec": "h_vmem=2G"}, "#$ -l h_vmem=2G", "mem_free"),
        ("pbs", {"resource_spec": "nodes=1:ppn=4"}, "#PBS -l nodes=1:ppn=4", "select="),
    ],
)
def test_a_site_can_replace_the_resource_lines(site, system, keys, kept, gone):
    job = WorkerJob("job1", "tls://127.0.0.1:1", site.folder)
    assert gone in batch_system(site, system).script(job)
    script = batch_system(site, system, **keys).script(job)
    assert kept in script
    assert gone not in script


def test_a_resource_spec_that_would_be_ignored_is_refused(site):
    with pytest.raises(UserError, match="`resource_spec` is for sge and pbs"):
        batch_system(site, "slurm", resource_spec="mem=2G")


@pytest.mark.parametrize(
    ("resolved", "up", "host"),
    [
        ("127.0.1.1", ["lo", "docker0", "eth0"], "192.0.2.7"),
        ("127.0.1.1", ["lo", "docker0"], "198.51.100.1"),
        ("127.0.1.1", ["lo"], "127.0.1.1"),
        ("192.0.2.9", ["lo", "eth0"], "192.0.2.9"),
    ],
)
def test_a_name_that_resolves_to_loopback_gives_way_to_a_network(
    site, monkeypatch, resolved, up, host
):
    networks = {"lo": "127.0.0.1", "docker0": "198.51.100.1", "eth0": "192.0.2.7"}
    addresses = {
        n: [SimpleNamespace(family=socket.AF_INET, address=a)] for n, a in networks.items()
    }
    status = {name: SimpleNamespace(isup=name in up) for name in networks}
    (site.folder / "route").write_text(
        "docker0\t006433C6\t00000000\t1\neth0\t00000000\t010200C0\t3\n"
    )
    monkeypatch.setattr(batch, "_ROUTES", site.folder / "route")
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: addresses)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: status)
    monkeypatch.setattr(socket, "gethostbyname", lambda _: resolved)
    system = batch_system(site, "slurm", interface=None)
    assert system.host == host
    assert ("resolves to loopback" in system.summary) == (host != resolved)
    assert batch_system(site, "slurm", interface="lo").host == "127.0.0.1"
