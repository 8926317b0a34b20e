"""Guessed pronunciations and trained n-grams, which planning needs and keeps in `cache/`."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import BadZipFile

from vtlnkit import __version__
from vtlnkit.hmm.alignment import Words
from vtlnkit.language.lexicon import Lexicon
from vtlnkit.language.ngrams import NgramModel
from vtlnkit.language.training import VERSION, NgramSettings, train_ngrams
from vtlnkit.language.unknown_words import Pronounced, pronounce_unknown
from vtlnkit.recognizer.grammar import Grammar, Pronounce, ngrams_of
from vtlnkit.store.array_files import read_arrays, write_arrays
from vtlnkit.store.atomic import read_json, write_json, write_text
from vtlnkit.store.keys import digest
from vtlnkit.store.stage_folder import checksum

_MISSING_OR_DAMAGED = (OSError, ValueError, TypeError, AttributeError, EOFError, BadZipFile)


@dataclass(frozen=True)
class LanguageCache:
    """A file that is missing or damaged is made again, and one that cannot be written is not."""

    folder: Path

    def pronounce_training(self, words: Sequence[str], lexicon: Lexicon) -> dict[str, Pronounced]:
        entries, garbage = lexicon.pronunciations, lexicon.garbage
        return self.pronounce(
            words, lambda _: pronounce_unknown(words, entries, garbage=garbage), [entries, garbage]
        )

    def pronounce(
        self, words: Sequence[str], pronounce: Pronounce, basis: object
    ) -> dict[str, Pronounced]:
        """`basis` is all that `pronounce` goes by, as plain data."""
        path = self.folder / f"pronunciations-{digest([__version__, words, basis])}.json"
        with suppress(*_MISSING_OR_DAMAGED):
            stored = read_json(path).items()
            return {word: Pronounced(tuple(phones), *how) for word, (phones, *how) in stored}
        found = dict(pronounce(words))
        with suppress(OSError):
            write_json(path, found)
        return found

    def ngrams(self, grammar: Grammar, known: Collection[str]) -> NgramModel:
        """Read a grammar's `arpa` model, or train one on its `text` and keep that in the cache."""
        if not grammar.text or not grammar.text.is_file():
            return ngrams_of(grammar, known)
        text = checksum(grammar.text), grammar.text.stat().st_size
        key = digest([__version__, VERSION, text, grammar.order, [*known]])
        path = self.folder / f"ngrams-{key}.npz"
        with suppress(*_MISSING_OR_DAMAGED):
            return NgramModel.from_arrays(read_arrays(path))
        model = ngrams_of(grammar, known)
        with suppress(OSError):
            write_arrays(path, model.to_arrays())
        return model


def transcript_ngrams(transcripts: Iterable[Words], order: int | None) -> NgramModel:
    """Train an n-gram model on transcripts whose words are already in the model's spelling."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "transcripts")
        write_text(path, "".join(" ".join(words) + "\n" for words in transcripts))
        return train_ngrams([path], NgramSettings(order or 3, case="keep", clean=False))
