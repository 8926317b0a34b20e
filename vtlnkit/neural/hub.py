"""Finding a pretrained model, by its name on the Hugging Face hub or in a folder of the user's.

Only safetensors and plain text are ever fetched or read, so no code comes with a model.
"""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from vtlnkit.errors import UserError

INSTALL = 'pip install "vtlnkit[neural]"'
Kind = Literal["whisper", "ctc", "encoder"]
"""`encoder` is a model of the wav2vec2 family that has no output layer, and so cannot spell."""

_CONFIG = "config.json"
_FILES = ["*.json", "model*.safetensors", "merges.txt", "vocab.txt", "*.model"]
_NOT_WANTED = ["*/*", "*fp32*", "*fp16*"]
_NAME = re.compile(r"[\w.-]+/[\w.-]+")


def is_installed() -> bool:
    return all(find_spec(package) for package in ("torch", "transformers", "safetensors"))


def require_extra(what: str) -> None:
    if not is_installed():
        raise UserError(f"{what} needs PyTorch and transformers. Install them with: {INSTALL}")


def names_a_model(given: str) -> bool:
    """Whether this is a model's folder, or has the form of a name on the hub and is no path."""
    path = Path(given)
    if path.exists():
        return (path / _CONFIG).is_file()
    return bool(_NAME.fullmatch(given)) and not path.parent.exists()


@dataclass(frozen=True)
class Pretrained:
    """A model, pinned to the weights that were found for it."""

    name: str
    """On the hub, or else a folder."""
    revision: str
    """The hub's commit, or a digest of the folder's weights."""
    kind: Kind
    layers: int
    """Of its encoder."""

    def require_recognizer(self, language: str = "en", *, judges: bool = False) -> None:
        """It must write words. If it `judges` a hybrid's sentences, it must have a decoder too."""
        if self.kind == "encoder":
            raise UserError(
                f"{self.name}: is only an encoder, and cannot write words. Choose a Whisper or a "
                "CTC model, or train a hybrid on it as `network.encoder`."
            )
        if self.kind == "ctc" and language != "en":
            raise UserError(
                f"{self.name}: is a CTC model, which writes the language that it was trained on. "
                "Give it no language."
            )
        if not re.fullmatch("[a-z]{2,3}", language):
            raise UserError(f"`{language}` is not a language's code. Give one such as en or de.")
        if judges and self.kind != "whisper":
            raise UserError(
                f"{self.name}: is a CTC model, and has no decoder to judge a hybrid's sentences. "
                "Choose a Whisper, such as openai/whisper-small."
            )

    def folder(self) -> Path:
        """Where its files are. They are downloaded to the hub's cache if they are not there yet."""
        if Path(self.name).is_dir():
            return Path(self.name)
        from huggingface_hub import snapshot_download

        def snapshot(*, offline: bool) -> Path:
            found = snapshot_download(
                self.name,
                revision=self.revision,
                allow_patterns=_FILES,
                ignore_patterns=_NOT_WANTED,
                local_files_only=offline,
            )
            return Path(found)

        with suppress(OSError):
            if any((folder := snapshot(offline=True)).glob("*.safetensors")):
                return folder
        with _explaining_the_hub(self.name):
            folder = snapshot(offline=False)
        _weights(folder, self.name)
        return folder


def find_model(name: str, revision: str | None = None) -> Pretrained:
    """Reads only the model's configuration. Without a `revision`, a cached copy is preferred."""
    require_extra(f"{name}: is no experiment here, and a pretrained model")
    if (path := Path(name)).is_dir():
        if not (config := path / _CONFIG).is_file():
            raise UserError(
                f"{name}: has no {_CONFIG}. Give a folder that `save_pretrained` wrote, or a "
                "model's name, such as openai/whisper-small."
            )
        files = [(file, file.stat().st_mtime_ns) for file in _weights(path, name)]
        found = _digest(tuple(files))
        if revision and revision != found:
            raise UserError(
                f"{name}: its weights have changed since the system was trained. Put the old ones "
                "back, or run the recipe again."
            )
        return Pretrained(name, found, *_described(config, name))
    if not _NAME.fullmatch(name) or name.startswith("."):
        raise UserError(
            f"{name}: is neither a folder nor a model's name. Write a name with its publisher, as "
            "in openai/whisper-small."
        )
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    with _explaining_the_hub(name):
        cached = try_to_load_from_cache(name, _CONFIG, revision=revision)
        if not isinstance(cached, str):
            cached = hf_hub_download(name, _CONFIG, revision=revision)
    return Pretrained(name, Path(cached).parent.name, *_described(Path(cached), name))


def _weights(folder: Path, name: str) -> list[Path]:
    if not (files := sorted(folder.glob("*.safetensors"))):
        raise UserError(
            f"{name}: has no weights in the safetensors format, and other formats can run code as "
            "they load. If you trust the model, save it again with `save_pretrained` and give that "
            "folder."
        )
    return files


@cache
def _digest(files: tuple[tuple[Path, int], ...]) -> str:
    """Each file comes with the time of its last change, so that the cache notices one."""
    digest = hashlib.sha256()
    for path, _ in files:
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:40]


def _described(path: Path, name: str) -> tuple[Kind, int]:
    """The model's kind, and the number of layers in its encoder."""
    try:
        config = json.loads(path.read_bytes())
        family = config.get("model_type")
        if family == "whisper":
            return "whisper", int(config["encoder_layers"])
        spells = any(str(task).endswith("ForCTC") for task in config.get("architectures") or ())
        if spells or "conv_stride" in config:
            return "ctc" if spells else "encoder", int(config.get("num_hidden_layers", 0))
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise UserError(f"{path}: is damaged ({error}). Fetch or save the model again.") from None
    raise UserError(
        f"{name}: is a `{family}` model, which is not one for speech that vtlnkit knows. Give a "
        "Whisper, a CTC model or one of the wav2vec2 family, such as openai/whisper-small."
    )


@contextmanager
def _explaining_the_hub(name: str) -> Iterator[None]:
    from huggingface_hub import errors

    try:
        yield
    except Exception as error:
        # The hub's client raises its HTTP library's errors too, and that library changes.
        answer = getattr(error, "response", None) or getattr(error.__cause__, "response", None)
        is_refused = getattr(answer, "status_code", None) in (401, 403, 404)
        if is_refused or isinstance(error, errors.HFValidationError):
            raise UserError(
                f"{name}: is no folder here, and the Hugging Face hub has no such model or "
                "revision that you may read. Check the spelling, as in openai/whisper-small. For a "
                "private model, log in with `hf auth login`."
            ) from None
        raise UserError(
            f"{name}: is no folder here and not in the cache, and could not be downloaded "
            f"({type(error).__name__}). Connect to the internet and check that the disk has room, "
            "or download the model elsewhere and give its folder in place of the name."
        ) from None
