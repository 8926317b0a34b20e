"""Run a command beside a private, one-node Slurm: `python scripts/with_slurm.py COMMAND...`

The daemons run as the calling user, listen on loopback, and keep everything in a temporary folder.
They and their jobs end with the command. A Slurm that the machine already has is never contacted.
"""

import getpass
import ipaddress
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

PROGRAMS = ("mungekey", "munged", "slurmctld", "slurmd", "sbatch", "scancel", "sinfo", "squeue")
SECONDS = 60

# The node claims more than the machine may have, so that the tests' jobs run side by side.
CONFIGURATION = """\
ClusterName=vtlnkit
SlurmctldHost={host}({address})
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
CredType=cred/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=5
ReturnToService=2
NodeName=node NodeHostname={host} NodeAddr={address} CPUs=8 RealMemory=64000
PartitionName=main Nodes=node Default=YES State=UP
PartitionName=closed Nodes=node State=DOWN
"""


def free_ports(address: str) -> tuple[int, int]:
    with socket.socket() as first, socket.socket() as second:
        first.bind((address, 0))
        second.bind((address, 0))
        return first.getsockname()[1], second.getsockname()[1]


def holds_soon(condition: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + SECONDS
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.2)
    return True


def output(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


@contextmanager
def ended_afterwards(process: subprocess.Popen[bytes]) -> Iterator[subprocess.Popen[bytes]]:
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def cancel_jobs() -> None:
    if jobs := output("squeue", "--noheader", "--format=%i").split():
        output("scancel", *jobs)
        holds_soon(lambda: not output("squeue", "--noheader"))


def start_slurm(folder: Path, exits: ExitStack) -> None:
    daemons: list[subprocess.Popen[bytes]] = []

    def start(*command: str) -> None:
        with (folder / f"{command[0]}.out").open("wb") as log:
            # In its own session, so that it outlasts Ctrl-C and can still end the jobs.
            daemon = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
        daemons.append(exits.enter_context(ended_afterwards(daemon)))

    def await_that(condition: Callable[[], bool]) -> None:
        def has_failed() -> bool:
            return any(daemon.poll() is not None for daemon in daemons)

        if not holds_soon(lambda: has_failed() or condition()) or has_failed():
            logs = "".join(path.read_text(errors="replace") for path in folder.glob("*.out"))
            sys.exit(f"{logs}Slurm did not start. Its daemons' messages are above.")

    key = folder / "munge.key"
    subprocess.run(["mungekey", "--create", f"--keyfile={key}"], check=True)
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
    start("munged", "--foreground", f"--socket={folder}/munge.socket", *files)
    await_that((folder / "munge.socket").exists)
    start("slurmctld", "-D")
    start("slurmd", "-D", "-N", "node")
    await_that(lambda: output("sinfo", "--noheader", "--partition=main", "--format=%t") == "idle")
    exits.callback(cancel_jobs)


def configure(folder: Path, address: str) -> None:
    # munged wants a socket that anyone can reach. Its key is private all the same.
    folder.chmod(0o711)
    for name in ("state", "spool", "tmp"):
        (folder / name).mkdir(mode=0o700)
    controller_port, node_port = free_ports(address)
    text = CONFIGURATION.format(
        host=socket.gethostname().partition(".")[0],
        address=address,
        user=getpass.getuser(),
        folder=folder,
        controller_port=controller_port,
        node_port=node_port,
    )
    (folder / "slurm.conf").write_text(text)
    inherited = ("SLURM_", "SBATCH_", "SCANCEL_", "SINFO_", "SQUEUE_")
    for name in [name for name in os.environ if name.startswith(inherited)]:
        del os.environ[name]
    os.environ["SLURM_CONF"] = os.environ["VTLNKIT_TEST_SLURM"] = str(folder / "slurm.conf")
    os.environ["TMPDIR"] = str(folder / "tmp")


def check_machine() -> str:
    """Returns the address to listen on: 127.0.0.1, or Debian's 127.0.1.1."""
    os.environ["PATH"] += f"{os.pathsep}/usr/sbin"
    if missing := [name for name in PROGRAMS if not shutil.which(name)]:
        sys.exit(
            f"Cannot find {', '.join(missing)}. On Debian, install slurmctld, slurmd, "
            "slurm-client and munge."
        )
    # Slurm can be told to listen on the address of the machine's name, but on no other.
    host = socket.gethostname()
    address = socket.gethostbyname(host)
    if not ipaddress.ip_address(address).is_loopback:
        sys.exit(
            f"{host} is {address}, so Slurm would listen on the network. "
            "Use a machine or container whose name is a loopback address in /etc/hosts."
        )
    return address


def main(command: list[str]) -> int:
    if not command:
        sys.exit(__doc__)
    address = check_machine()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    with ExitStack() as exits:
        # Not under TMPDIR: a socket's path must be short, and slurm.conf cannot take spaces.
        made = tempfile.TemporaryDirectory(prefix="vtlnkit-slurm-", dir="/tmp")
        folder = Path(exits.enter_context(made))
        configure(folder, address)
        start_slurm(folder, exits)
        return exits.enter_context(ended_afterwards(subprocess.Popen(command))).wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
