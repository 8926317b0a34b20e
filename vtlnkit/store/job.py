"""What a stage is built with: its folders, the workers, and checkpoints for its two loops."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from vtlnkit.executors import Executor, Item, Result
from vtlnkit.progress import Progress
from vtlnkit.store.atomic import write_bytes
from vtlnkit.store.resume import Checkpoints

State = TypeVar("State")


@dataclass
class Job:
    """What a stage's `build` function is given: a `folder` for its files, and the workers."""

    folder: Path
    scratch: Path
    """A folder for working files. It outlives a run that is stopped, but not the build."""
    executor: Executor
    progress: Progress
    warnings: list[str] = field(default_factory=list)
    """They are kept with the stage, and shown whenever it is used."""
    checksums: dict[Path, str] = field(default_factory=dict)
    """The checksums of the files that a checkpoint has read, so that they are not read again."""
    _loops: int = 0

    def write_files(self, files: Mapping[str, bytes]) -> None:
        """Write `files` into the stage's folder, by their relative paths."""
        for name, data in files.items():
            write_bytes(self.folder / name, data)

    def stream(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Apply `work` to the items in parallel and yield the results in order, with no resume."""
        for result in self.executor.map(work, items):
            self.progress.advance()
            yield result

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Run `stream` with a checkpoint after each item. Item i may write files `{i:05d}.*`."""
        items, checkpoints, loop = list(items), Checkpoints(self.scratch), self._next_loop()
        done = {}
        for number in range(len(items)):
            with suppress(KeyError):
                done[number] = checkpoints.load(f"{loop}-{number}")
        if done:
            self.progress.note(f"Resuming with {len(done)} of {len(items)} shards done")
        results = self.stream(work, [item for i, item in enumerate(items) if i not in done])
        for number in range(len(items)):
            if number in done:
                self.progress.advance()
                yield done.pop(number)
            else:
                result = next(results)
                written = self.folder.glob(f"{number:05d}.*")
                self.checksums |= checkpoints.save(f"{loop}-{number}", result, written)
                yield result
        # An executor may tidy up once it is exhausted.
        yield from results

    def run(self, work: Callable[[Item], None], items: Iterable[Item]) -> None:
        for _ in self.map(work, items):
            pass

    def iterate(
        self,
        step: Callable[[State, int], State],
        state: State,
        count: int,
        *,
        files: Callable[[State], Iterable[Path]] = lambda _: (),
        size: int = 1,
    ) -> State:
        """Repeat `state = step(state, i)` for i up to `count`, with a checkpoint after each.

        The state is plain data. `files` lists the working files that the next step reads, and each
        step streams `size` pieces of work.
        """
        checkpoints, loop, first = Checkpoints(self.scratch), self._next_loop(), 0
        with suppress(KeyError):
            first, state, self.warnings = checkpoints.load(loop)
            self.progress.note(f"Resuming after iteration {first} of {count}")
            for _ in range(first * size):
                self.progress.advance()
        for number in range(first, count):
            state = step(state, number)
            checkpoints.save(loop, (number + 1, state, self.warnings), files(state))
        return state

    def _next_loop(self) -> str:
        self._loops += 1
        return str(self._loops)
