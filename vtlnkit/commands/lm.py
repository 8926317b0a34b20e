"""Train an n-gram model on texts and write it as an ARPA file, or test one."""

import io
import os
from collections.abc import Sequence
from pathlib import Path

from vtlnkit.errors import UserError
from vtlnkit.language.arpa_writing import write_arpa
from vtlnkit.language.lexicon import read_vocabulary
from vtlnkit.language.ngram_table import NgramTable
from vtlnkit.language.ngrams import NgramModel
from vtlnkit.language.texts import read_sentences
from vtlnkit.language.training import NgramSettings, Perplexity, perplexity, train_table
from vtlnkit.progress import Progress
from vtlnkit.store.atomic import remove_abandoned
from vtlnkit.store.ownership import is_plain_file, write_keeping_old


def check_paths(inputs: Sequence[Path], out: Path | None) -> None:
    """Refuse now what would otherwise fail after the training."""
    if missing := [path for path in inputs if not path.exists()]:
        raise UserError(*(f"{path}: no such file. Check the path." for path in missing))
    if out is None or not os.path.lexists(out):
        return
    if not is_plain_file(out):
        raise UserError(f"{out}: this is a folder, link or device. Give --out a file's name.")
    if any(out.samefile(path) for path in inputs):
        raise UserError(
            f"{out}: the model would take the place of its input. Choose another --out."
        )


def train_arpa(
    texts: Sequence[Path],
    out: Path,
    settings: NgramSettings,
    vocabulary: Path | None,
    progress: Progress,
) -> NgramTable:
    """Write `out`, gzipped if its name ends in `.gz`. A different file that was there is kept."""
    words = read_vocabulary(vocabulary) if vocabulary else ()
    table = train_table(texts, settings, progress, words, only_known=bool(words))
    data = io.BytesIO()
    write_arpa(table, data, compressed=out.suffix.lower() == ".gz")
    remove_abandoned(out.parent)
    write_keeping_old(out, data.getvalue(), progress.warn)
    return table


def text_perplexity(
    model: NgramModel, path: Path, settings: NgramSettings, progress: Progress
) -> Perplexity:
    """The text is read as one for training would be."""
    text = read_sentences(
        [path], progress, known_words=model.spoken_words, prose=settings.prose, clean=settings.clean
    )
    result = perplexity(model, text)
    if result.unknown_words == result.words:
        raise UserError(
            f"{path}: the model has none of its words. Test it on text of its language."
        )
    return result
