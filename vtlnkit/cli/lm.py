"""`vtlnkit lm`."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from vtlnkit.cli.flags import as_flag
from vtlnkit.cli.progress import shown_progress
from vtlnkit.language.limits import MOST_NGRAMS, MOST_ORDER
from vtlnkit.unused import say_unused

if TYPE_CHECKING:
    from vtlnkit.language.training import Case

_FILE = click.Path(path_type=Path)
_TRAINING_OPTIONS = ("order", "vocabulary", "max_words", "prune", "min_count", "max_ngrams", "case")


def _say_unused_options(names: Sequence[str], reason: str) -> None:
    source_of = click.get_current_context().get_parameter_source
    if given := [name for name in names if source_of(name) is not ParameterSource.DEFAULT]:
        flags = ", ".join(as_flag(name, None) for name in given)
        say_unused(flags, f"not used, since {reason}", "Give one or the other.")


def _counts(context: click.Context, option: click.Parameter, text: str | None) -> tuple[int, ...]:
    if text is not None and not re.fullmatch(r"\s*\d{1,9}([,\s]+\d{1,9})*\s*", text):
        raise click.BadParameter("give whole numbers with commas between them, such as 1,2.")
    return tuple(map(int, re.findall(r"\d+", text or "")))


def _threshold(context: click.Context, option: click.Parameter, value: float) -> float:
    if not 0 <= value < 1:
        raise click.BadParameter("give a small fraction, such as 1e-7.")
    return value


@click.command(short_help="Train an n-gram language model on text.")
@click.argument("texts", metavar="TEXT...", nargs=-1, type=_FILE)
@click.option(
    "--order",
    type=click.IntRange(1, MOST_ORDER),
    default=3,
    show_default=True,
    help="2 for a bigram, 3 for a trigram, and so on.",
)
@click.option("--out", type=_FILE, metavar="FILE", help="The ARPA file. With .gz, it is gzipped.")
@click.option(
    "--test",
    "tests",
    type=_FILE,
    metavar="TEXT",
    multiple=True,
    help="Print the perplexity on this held-out text. May be repeated.",
)
@click.option("--arpa", type=_FILE, metavar="FILE", help="Test this model, and train none.")
@click.option(
    "--vocabulary",
    type=_FILE,
    metavar="FILE",
    help="A list of words or a lexicon. The model gets all of its words; others become <unk>.",
)
@click.option("--max-words", type=click.IntRange(1), help="Keep only the commonest words.")
@click.option(
    "--prune",
    default=0.0,
    callback=_threshold,
    metavar="THRESHOLD",
    help="Drop n-grams whose loss raises the perplexity by less than this fraction, such as 1e-7.",
)
@click.option(
    "--min-count",
    callback=_counts,
    metavar="N[,N...]",
    help="Drop bigrams, trigrams... seen less often. The last number holds for higher orders too.",
)
@click.option(
    "--max-ngrams",
    type=click.IntRange(1, MOST_NGRAMS),
    default=MOST_NGRAMS,
    show_default=True,
    help="Prune to this size, dropping first what matters least.",
)
@click.option(
    "--case",
    type=click.Choice(["commonest", "upper", "lower", "keep"]),
    default="commonest",
    show_default=True,
    help="How words are spelt, without --vocabulary. `keep` makes `The` and `the` two words.",
)
@click.option(
    "--prose", is_flag=True, help="Sentences end at full stops and blank lines, as in a book."
)
@click.option("--no-clean", is_flag=True, help="Keep punctuation as part of the words.")
def lm(
    texts: tuple[Path, ...],
    order: int,
    out: Path | None,
    tests: tuple[Path, ...],
    arpa: Path | None,
    vocabulary: Path | None,
    max_words: int | None,
    prune: float,
    min_count: tuple[int, ...],
    max_ngrams: int,
    case: "Case",
    prose: bool,
    no_clean: bool,
) -> None:
    """Train a modified Kneser-Ney model on TEXT, and write it as an ARPA file.

    TEXT has a sentence on each line, and may be gzipped. It is cleaned as transcripts are.
    A Kaldi `text` file serves as it is.

    \b
    vtlnkit lm news.txt --order 3 --out news.arpa --test held_out.txt
    vtlnkit lm --arpa other.arpa.gz --test held_out.txt
    """
    if arpa and (texts or out or not tests):
        raise click.UsageError("--arpa tests a model. Give it --test, and neither TEXT nor --out.")
    if not arpa and not (texts and out):
        raise click.UsageError("Give the TEXT to train on, and --out for the model.")
    _say_unused_options(_TRAINING_OPTIONS if arpa else (), "--arpa trains no model")
    _say_unused_options(
        ["case"] if vocabulary and not arpa else (), "--vocabulary spells the words"
    )

    from vtlnkit.commands.lm import check_paths, text_perplexity, train_arpa
    from vtlnkit.language.arpa import read_ngram_table
    from vtlnkit.language.kneser_ney import Pruning
    from vtlnkit.language.ngrams import NgramModel
    from vtlnkit.language.training import NgramSettings
    from vtlnkit.report.text import counted

    pruning = Pruning(prune, min_count, max_ngrams)
    settings = NgramSettings(order, pruning, max_words, case, prose, clean=not no_clean)
    check_paths([*texts, *tests, *filter(None, [vocabulary, arpa])], out)
    with shown_progress() as progress:
        if arpa:
            table = read_ngram_table(arpa)
        else:
            assert out
            table = train_arpa(texts, out, settings, vocabulary, progress)
        sizes = ", ".join(counted(size, f"{n}-gram") for n, size in enumerate(table.sizes, 1))
        click.echo(f"{arpa or out}: {sizes}.")
        if not tests:
            return
        model = NgramModel.from_table(table)
        for test in tests:
            result = text_perplexity(model, test, settings, progress)
            click.echo(
                f"{test}: perplexity {result.value:.2f} on {counted(result.sentences, 'sentence')} "
                f"of {counted(result.words, 'word')}, without the {result.unknown_words:,} "
                f"({result.unknown_words / result.words:.1%}) that the model lacks."
            )
