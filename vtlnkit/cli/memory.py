"""Running out of memory, in whichever form a library reports it, as an error with a remedy."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager

from vtlnkit.errors import UserError

# As the C library, the loader of shared libraries, Python's threads, C++ and PyTorch word it.
_LACK_OF_MEMORY = re.compile(
    r"can(no|')t allocate memory|failed to map segment|can't start new thread|bad_alloc"
    r"|out of memory|not enough memory",
    re.IGNORECASE,
)


@contextmanager
def explaining_lack_of_memory() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not _is_lack_of_memory(error):
            raise
        raise UserError(
            "There is not enough memory. Close other programs or raise `ulimit -v`, use fewer "
            "workers (--jobs 1), or cut long recordings into shorter files. Then run the same "
            "command again."
        ) from None


def _is_lack_of_memory(error: BaseException | None) -> bool:
    """Looks at what led to the error too, since a reader may have blamed its file."""
    while error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        is_worded = isinstance(error, RuntimeError | ImportError | OSError)
        if is_worded and _LACK_OF_MEMORY.search(str(error)):
            return True
        error = error.__context__
    return False
