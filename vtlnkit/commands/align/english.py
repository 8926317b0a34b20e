"""The English aligner: trained once on public speech with CMUdict, and kept in the user's cache."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from vtlnkit.commands.align.training import train_on_corpus
from vtlnkit.commands.pack import pack_system
from vtlnkit.commands.sentence_corpora import OPENSLR, fetch_librispeech_split
from vtlnkit.corpus.checkout import Checkout
from vtlnkit.corpus.fetch import GITHUB, is_taken, source_address
from vtlnkit.errors import UserError
from vtlnkit.executors import Executor
from vtlnkit.experiment.layout import MODELS, SYSTEM_SETTINGS
from vtlnkit.progress import Progress
from vtlnkit.store.locks import Locks

NAME = "english"
CMUDICT_REPOSITORY = "cmusphinx/cmudict"
CMUDICT_COMMIT = "0f8072f814306c5ee4fbf992ed853601b12c01f9"
_CMUDICT_FILE = "cmudict.dict"
_SPLIT = "train-clean-5"


def aligner_file() -> Path:
    """Where the packed English aligner is kept, whether or not it is there yet."""
    if cache := os.environ.get("VTLNKIT_CACHE"):
        return Path(cache).expanduser() / f"{NAME}.vtlnkit"
    caches = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(caches, "vtlnkit", f"{NAME}.vtlnkit")


def system_path(given: Path) -> Path:
    """The system that the user means. The name `english` stands for the cached aligner.

    A folder of recordings may well be called `english` too, so only a system of that name wins.
    """
    is_own = given.is_file() or (given / MODELS).is_dir() or (given / SYSTEM_SETTINGS).is_file()
    if str(given) != NAME or is_own:
        return given
    if not aligner_file().is_file():
        raise UserError(
            f"The English aligner is not in {aligner_file().parent} yet. Get it once with "
            "`vtlnkit fetch-aligner`."
        )
    return aligner_file()


@dataclass(frozen=True)
class Sources:
    """Where the speech and the lexicon come from."""

    mirror: str | None = None
    """A URL or a folder that stands in for both OpenSLR and GitHub."""
    data: Path | None = None
    """A data folder, whose LibriSpeech is used if it has the split."""
    lexicon: Path | None = None
    """A copy of CMUdict that the user has."""


def fetch_english(sources: Sources, executor: Executor, progress: Progress) -> bool:
    """Download, train and pack the aligner. Returns False if the cache had it already.

    The downloads and the training resume if they are cut off, and are removed at the end.
    """
    packed = aligner_file()
    work = packed.with_suffix(".unfinished")
    packed.parent.mkdir(parents=True, exist_ok=True)
    with Locks(packed.parent).held(NAME, progress, "making the English aligner"):
        if packed.is_file():
            return False
        work.mkdir(exist_ok=True)
        lexicon = sources.lexicon or _cmudict(work, sources.mirror or GITHUB)
        data = sources.data
        if data is None or not is_taken(data / "LibriSpeech" / _SPLIT):
            data = work / "data"
            fetch_librispeech_split(_SPLIT, data, progress, source=sources.mirror or OPENSLR)
        keys = ["train.corpus=librispeech", f"train.split={_SPLIT}"]
        experiment = work / "experiment"
        progress.note(
            train_on_corpus(data / "LibriSpeech", experiment, lexicon, keys, executor, progress)
        )
        pack_system(experiment, None, packed, progress.warn)
        shutil.rmtree(work, ignore_errors=True)
    return True


def _cmudict(work: Path, source: str) -> Path:
    if not (work / _CMUDICT_FILE).is_file():
        with TemporaryDirectory(dir=work) as scratch:
            url = f"{source_address(source)}/{CMUDICT_REPOSITORY}"
            checkout = Checkout(Path(scratch, "git"), url, CMUDICT_COMMIT)
            checkout.add([_CMUDICT_FILE])
            (checkout.folder / _CMUDICT_FILE).rename(work / _CMUDICT_FILE)
    return work / _CMUDICT_FILE
