"""The commands of a `wav.scp`. With the user's leave, each runs once and its audio is kept."""

import hashlib
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

from vtlnkit.corpus.audio import is_whole_audio
from vtlnkit.corpus.utterance import Command, Utterance
from vtlnkit.errors import Problems, setting

_MOST_AT_ONCE = 8
# No setting holds the leave, so that no recipe or corpus from elsewhere can grant it.
_allowed = ContextVar("commands_allowed", default=False)


@contextmanager
def commands_allowed() -> Iterator[None]:
    """Inside this block, loading a corpus may run the commands in its `wav.scp`."""
    token = _allowed.set(True)
    try:
        yield
    finally:
        _allowed.reset(token)


def with_command_output(
    utterances: tuple[Utterance, ...],
    commands: Mapping[str, Command],
    cache: Path,
    problems: Problems,
) -> tuple[Utterance, ...]:
    """The utterances, with files in `cache` for commands. One whose command fails is left out."""
    needed = dict.fromkeys(commands[u.id] for u in utterances if u.id in commands)
    folder = cache.absolute() / "commands"
    if not needed:
        return utterances
    note = folder.with_name("commands-ran-in")
    base = (
        Path.cwd() if _allowed.get() or not note.is_file() else Path(os.fsdecode(note.read_bytes()))
    )
    outputs = {command: folder / f"{_fingerprint(command.text, base)}.wav" for command in needed}
    pending = {output: command for command, output in outputs.items() if not output.exists()}
    if pending and not _allowed.get():
        problems.add(_refusal(list(pending.values())))
    elif pending:
        folder.mkdir(parents=True, exist_ok=True)
        # Later commands find this audio from any folder, although its paths may be relative.
        note.write_bytes(os.fsencode(base))
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_AT_ONCE)) as pool:
            for problem in filter(None, pool.map(_run, pending.values(), pending)):
                problems.add(problem)
    made = {command: output for command, output in outputs.items() if output.exists()}
    return tuple(
        replace(u, path=made[commands[u.id]]) if u.id in commands else u
        for u in utterances
        if u.id not in commands or commands[u.id] in made
    )


def _refusal(commands: list[Command]) -> str:
    others = f" (one of {len(commands)})" if len(commands) > 1 else ""
    return (
        f"{commands[0].place}: {commands[0].text!r} is a command{others}, and commands are never "
        "run unasked. Name the audio file itself (it is resampled as needed), or, if you trust "
        f"every line of this file, give {setting('allow_commands', True)}."
    )


def _fingerprint(text: str, base: Path) -> str:
    """Changes with the command and with any file that it names, so that new audio is noticed."""
    tokens = shlex.shlex(text, posix=True, punctuation_chars=True)
    tokens.whitespace_split, tokens.commenters = True, ""
    stamps = []
    with suppress(ValueError):
        for token in tokens:
            # A file may follow an option's `=`, or be in a Kaldi archive, as in wav.ark:123.
            for name in dict.fromkeys([token, token.partition("=")[2], *token.split(":")]):
                with suppress(OSError, RuntimeError):
                    if (path := base / Path(os.path.expandvars(name)).expanduser()).is_file():
                        status = path.stat()
                        stamps.append((path.resolve(), status.st_size, status.st_mtime_ns))
    about = [text, *(f"{path} {size} {time}" for path, size, time in stamps)]
    return hashlib.sha256(ascii(about).encode()).hexdigest()[:24]


def _run(command: Command, output: Path) -> str | None:
    """Write the command's audio whole or not at all. Returns what went wrong, if anything did."""
    about = f"{command.place}: the command {command.text!r}"
    # Without pipefail, a failure early in a pipeline would pass for short audio.
    shell = [bash, "-o", "pipefail"] if (bash := shutil.which("bash")) else ["sh"]
    with tempfile.TemporaryDirectory(dir=output.parent, prefix=".") as scratch:
        unchecked = Path(scratch, "output")
        with unchecked.open("wb") as file:
            ended = subprocess.run(
                [*shell, "-c", "--", command.text],
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.PIPE,
            )
        if ended.returncode:
            said = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            return (
                f"{about} ended with status {ended.returncode}{f' and said {said!r}' * bool(said)}"
                f". Try it in a shell, from {Path.cwd()}."
            )
        if not is_whole_audio(unchecked):
            return f"{about} wrote no usable audio. Make it write a WAV file to standard output."
        unchecked.replace(output)
    return None
