"""Where networks run, at what precision and on how many threads, and how a model is loaded."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import torch
from safetensors import SafetensorError

from vtlnkit.errors import UserError
from vtlnkit.neural.hub import Pretrained
from vtlnkit.neural.settings import Precision

DEVICE = torch.device("cuda" if torch.cuda.is_available() else "cpu")

_LOADING = threading.Lock()
_busy: set[int] = set()
"""The threads that are running a network now."""


def number_type(precision: Precision) -> torch.dtype:
    """bfloat16 is several times faster where the hardware has it, and far slower elsewhere."""
    if precision != "auto":
        return torch.bfloat16 if precision == "bfloat16" else torch.float32
    if DEVICE.type == "cuda":
        is_native = torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        checks = "_is_avx512_bf16_supported", "_is_amx_tile_supported"
        is_native = any(getattr(torch.cpu, check, bool)() for check in checks)
    return torch.bfloat16 if is_native else torch.float32


def all_threads() -> int:
    """The cores that this process may use, or `OMP_NUM_THREADS` if that is set."""
    if (given := os.environ.get("OMP_NUM_THREADS", "")).isdigit() and int(given):
        return int(given)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def computing() -> Iterator[None]:
    """Runs on this worker's share of the cores."""
    me = threading.get_ident()
    is_outermost = me not in _busy
    _busy.add(me)
    torch.set_num_threads(max(1, all_threads() // len(_busy)))
    try:
        yield
    finally:
        if is_outermost:
            _busy.discard(me)


@contextmanager
def inference() -> Iterator[None]:
    """As `computing`, and without gradients."""
    with computing(), torch.inference_mode():
        yield


def loaded(model: Pretrained, loader: str, precision: Precision | None = None) -> Any:
    """What the class of `transformers` that is named `loader` makes of the model's files.

    A class for weights needs a `precision`. A process loads each once, and its threads share it.
    """
    with _LOADING:
        return _loaded(model, loader, precision and number_type(precision))


@lru_cache(maxsize=6)
def _loaded(model: Pretrained, loader: str, dtype: torch.dtype | None) -> Any:
    import transformers

    transformers.logging.set_verbosity_error()  # type: ignore[no-untyped-call]
    transformers.logging.disable_progress_bar()  # type: ignore[no-untyped-call]
    options = {"dtype": dtype, "use_safetensors": True} if dtype else {}
    folder, load = model.folder(), getattr(transformers, loader).from_pretrained
    try:
        with torch.inference_mode(False):
            found = load(folder, trust_remote_code=False, local_files_only=True, **options)
    except (OSError, ValueError, KeyError, TypeError, RuntimeError, SafetensorError) as error:
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        raise UserError(
            f"{model.name}: cannot be loaded from {folder} ({cause}). Delete that folder if it is "
            "a download that was cut short, or choose another model."
        ) from None
    return found.to(DEVICE).eval().requires_grad_(False) if dtype else found
