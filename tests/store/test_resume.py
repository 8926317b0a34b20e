"""Checkpoints, and the keys of stages that an earlier release built."""

import numpy as np
import pytest
from pydantic import BaseModel

from vtlnkit.executors import local_executor
from vtlnkit.progress import Progress
from vtlnkit.store.job import Job
from vtlnkit.store.keys import Fields, was_built_with
from vtlnkit.store.resume import Checkpoints


def test_a_checkpoint_gives_back_the_same_values_and_types(tmp_path):
    value = {"a": (1, [2.5, None, True]), 3: np.float32(0.1), "rows": np.eye(2, dtype=np.int16)}
    Checkpoints(tmp_path).save("x", value, [])
    assert repr(Checkpoints(tmp_path).load("x")) == repr(value)


def test_a_stopped_map_redoes_only_what_is_missing_or_damaged(tmp_path):
    def squares(failing=None):
        def work(number):
            if number == failing:
                raise OSError
            done.append(number)
            (tmp_path / f"{number:05d}.txt").write_text("written")
            return {"square": np.array(number**2)}

        done = []
        with local_executor(1) as executor:
            job = Job(tmp_path, tmp_path / "scratch", executor, Progress())
            return [int(result["square"]) for result in job.map(work, range(4))], done

    with pytest.raises(OSError):
        squares(failing=3)
    (tmp_path / "00001.txt").write_text("damaged")
    assert squares() == ([0, 1, 4, 9], [1, 3])


class Today(BaseModel):
    beam: int = 10
    added: bool = False


@pytest.mark.parametrize(
    ("settings", "matches"),
    [
        (Today(beam=5), True),
        (Today(), False),
        (Today(beam=5, added=True), False),
        (Fields(Today(added=True, beam=5), ["beam"]), True),
    ],
)
def test_an_old_record_matches_while_new_fields_are_at_their_defaults(settings, matches):
    record = {"settings": {"search": {"beam": 5, "no longer read": 1}}}
    assert was_built_with(record, {"search": settings}) == matches
