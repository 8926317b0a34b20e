"""Cluster files: how to ask a batch system for workers."""

import re

from pydantic import Field, field_validator

from vtlnkit.settings import Settings

_LEAST_MEGABYTES = 100


class ClusterSettings(Settings):
    """The keys of a cluster file. Each batch system's defaults are in configs/clusters."""

    workers: int = Field(ge=1)
    cores: int = Field(ge=1)
    memory: str
    walltime: str
    queue: str | None
    account: str | None
    directives: tuple[str, ...]
    job_directives_skip: tuple[str, ...] = ()
    """dask-jobqueue leaves out each of its header lines that contains one of these."""
    resource_spec: str | None = None
    """For Grid Engine and PBS: the text after `-l`, in place of the one made from `memory`."""
    setup: tuple[str, ...]
    interface: str | None
    wait_minutes: float = Field(gt=0)

    @field_validator("memory")
    @classmethod
    def _has_a_unit(cls, memory: str) -> str:
        size = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?([MGT])(i?B)?", memory, re.IGNORECASE)
        if not size or float(size[1]) * 1000 ** "MGT".index(size[2].upper()) < _LEAST_MEGABYTES:
            raise ValueError("give 100MB or more, with its unit, as in 8GB")
        return memory

    @field_validator("walltime")
    @classmethod
    def _is_unambiguous(cls, walltime: str) -> str:
        # 2:00 is two minutes to Slurm and two hours to LSF.
        if not re.fullmatch(r"[0-9]{1,5}(:[0-5][0-9]){2}", walltime):
            raise ValueError("give hours, minutes and seconds, as in 04:00:00")
        return walltime

    @field_validator("queue", "account", "interface")
    @classmethod
    def _is_one_word(cls, name: str | None) -> str | None:
        # The batch systems agree on no way to quote a word in a script's header.
        if name is not None and not re.fullmatch(r"\w[\w.,:@/+-]*", name):
            raise ValueError("give one name, of letters, digits and . , : @ / + - _")
        return name

    @field_validator("directives")
    @classmethod
    def _are_options(cls, directives: tuple[str, ...]) -> tuple[str, ...]:
        if not all(re.fullmatch(r"-[^\n\r]+", line) for line in directives):
            raise ValueError("each is one line that begins with a dash, as in --qos=short")
        return directives

    @field_validator("job_directives_skip", "resource_spec")
    @classmethod
    def _are_single_lines(cls, given: tuple[str, ...] | str | None) -> tuple[str, ...] | str | None:
        # Empty text is contained in every line, so it would skip the whole header.
        texts = [given] if isinstance(given, str) else given or ()
        if not all(re.fullmatch(r"[^\n\r]+", text) and text.strip() for text in texts):
            raise ValueError("give text on one line, as in [--mem] or h_vmem=4G")
        return given
