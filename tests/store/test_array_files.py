"""Stored arrays, read by several threads."""

import ast
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from vtlnkit.store.array_files import (
    map_matrix,
    read_arrays,
    read_matrix,
    write_arrays,
    write_matrix,
)


@pytest.mark.parametrize(("rows", "order"), [(0, "C"), (3, "C"), (3, "F")])
def test_no_two_threads_parse_a_header_at_once(tmp_path, monkeypatch, rows, order):
    """Some releases of Python 3.11 may raise a SystemError if they do."""
    matrix = np.arange(2.0 * rows).reshape((rows, 2), order=order)
    write_arrays(tmp_path / "a.npz", {"x": matrix})
    write_matrix(tmp_path / "a.npy", matrix)
    parse, parsing, crowds = ast.parse, [], []

    def slow_parse(*arguments, **options):
        parsing.append(None)
        time.sleep(0.005)
        crowds.append(len(parsing))
        parsing.pop()
        return parse(*arguments, **options)

    readers = [
        lambda: read_arrays(tmp_path / "a.npz")["x"],
        lambda: read_matrix(tmp_path / "a.npy"),
        lambda: map_matrix(tmp_path / "a.npy"),
    ]
    with monkeypatch.context() as patch, ThreadPoolExecutor(4) as pool:
        patch.setattr(ast, "parse", slow_parse)
        found = list(pool.map(lambda read: read(), readers * 4))
    assert set(crowds) == {1}
    for each in found:
        np.testing.assert_array_equal(each, matrix)
