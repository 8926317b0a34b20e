import errno

import numpy as np
import pytest
from click.testing import CliRunner

from vtlnkit.cli.main import main
from vtlnkit.commands import lm
from vtlnkit.errors import UserError


def fail_in_numpy(*_):
    np.empty(1 << 60, np.uint8)


def blame_the_file(*_):
    try:
        raise OSError(errno.ENOMEM, "No room")
    except OSError:
        raise UserError("a.txt: cannot be read.") from None


def raising(error):
    def fail(*_):
        raise error

    return fail


def run_with(fault, monkeypatch):
    monkeypatch.setattr(lm, "check_paths", fault)
    return CliRunner().invoke(main, ["lm", "a.txt", "--out", "a.arpa"], catch_exceptions=False)


@pytest.mark.parametrize(
    "fault",
    [
        fail_in_numpy,
        blame_the_file,
        raising(RuntimeError("can't start new thread")),
        raising(RuntimeError("DefaultCPUAllocator: can't allocate memory: you tried to allocate")),
        raising(ImportError("libm.so: failed to map segment from shared object")),
    ],
)
def test_running_out_of_memory_is_an_error_with_a_remedy(monkeypatch, fault):
    result = run_with(fault, monkeypatch)
    assert result.exit_code == 1
    assert "not enough memory" in result.stderr
    assert "--jobs 1" in result.stderr


def test_other_faults_are_not_blamed_on_memory(monkeypatch):
    with pytest.raises(RuntimeError, match="a bug"):
        run_with(raising(RuntimeError("a bug")), monkeypatch)
