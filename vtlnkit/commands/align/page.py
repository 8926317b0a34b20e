"""The page of an alignment: what to check first, what is typical, and each speaker's vowels."""

from collections.abc import Sequence
from statistics import fmean

from vtlnkit.commands.align.speakers import DoubtfulStretch, SpeakerResult, shortened
from vtlnkit.commands.align.words import Vocabulary
from vtlnkit.commands.aligned_folder import DOUBTFUL, FAILED, UNKNOWN_WORDS, AlignedSpeech
from vtlnkit.commands.measure.tokens import VowelMeter, excerpt
from vtlnkit.commands.measure.vowel_labels import vowels_among
from vtlnkit.executors import Executor
from vtlnkit.frontend.formants.settings import FormantSettings
from vtlnkit.report.phonetics.charts import vowel_charts
from vtlnkit.report.phonetics.pages import Section, phonetics_page
from vtlnkit.report.phonetics.spectrograms import Excerpt
from vtlnkit.report.text import number

_DOUBTFUL_SHOWN, _TYPICAL_SHOWN = 8, 4
_VOWELS_CHARTED = 120
_WORDS_SHOWN = 12


def alignment_page(
    speakers: Sequence[SpeakerResult],
    doubts: Sequence[DoubtfulStretch],
    failed: Sequence[tuple[str, str]],
    vocabulary: Vocabulary,
    summary: str,
    executor: Executor,
) -> bytes:
    """`doubts` are in the order in which they should be checked."""
    speeches = {speech.utterance.id: speech for found in speakers for speech in found.aligned}
    vowels = vowels_among({phone.label for speech in speeches.values() for phone in speech.phones})
    meter = VowelMeter(vowels, FormantSettings(), _VOWELS_CHARTED)
    tokens = executor.map(meter, (found.aligned for found in speakers))
    points, ceilings = {}, {}
    for found, measured in zip(speakers, tokens, strict=True):
        title = f"{found.name} (alpha {found.warp.alpha:.2f})" if found.warp else found.name
        points[title] = [token.point for token in measured]
        usual = (token.measured for token in measured if not token.measured.is_remeasured)
        ceilings[found.name] = next((vowel.ceiling for vowel in usual), None)

    def shown(name: str, span: tuple[float, float], title: str, note: str) -> Excerpt:
        return excerpt(
            speeches[name], span, title, note, ceilings[speeches[name].utterance.speaker]
        )

    doubtful = [
        shown(d.utterance, (d.start, d.end), d.cause.capitalize(), shortened(d.words, _WORDS_SHOWN))
        for d in doubts[:_DOUBTFUL_SHOWN]
    ]
    typical = [
        shown(name, (start, end), word, f"Score {score:.1f}.")
        for score, name, (start, end, word) in _typical_words(list(speeches.values()))
    ]
    doubt_rows = [
        (
            d.utterance,
            f"{d.start:.2f}",
            f"{d.end:.2f}",
            d.cause,
            shortened(d.words, _WORDS_SHOWN),
            number(d.score),
        )
        for d in doubts
    ]
    unknown_rows = [
        (word, str(vocabulary.counts[word]), f"none: {reason}" if reason else " ".join(phones))
        for word, (phones, _, reason) in vocabulary.unknown.items()
    ]
    sections = [
        Section("Not aligned", f"From {FAILED}.", ("id", "reason"), failed),
        Section(
            "Most doubtful",
            f"From {DOUBTFUL}. The shading marks the stretch, and the dots are F1 to F3.",
            ("id", "start", "end", "cause", "words", "score"),
            doubt_rows,
            doubtful,
        ),
        Section("Typical", "Words with scores near the median.", excerpts=typical),
        Section(
            "Unknown words",
            f"Correct a copy of {UNKNOWN_WORDS}, and align again with it as --lexicon.",
            ("word", "count", "pronunciation"),
            sorted(unknown_rows, key=lambda row: -int(row[1])),
        ),
        Section(
            "Vowel charts",
            f"Each speaker's first {_VOWELS_CHARTED} vowels. vtlnkit measure gives them all.",
            charts=vowel_charts(points, "Hz"),
        ),
    ]
    return phonetics_page("Alignment", summary, sections)


def _typical_words(
    aligned: Sequence[AlignedSpeech],
) -> list[tuple[float, str, tuple[float, float, str]]]:
    """Scores, utterances and words, from around the median score."""
    scored = []
    for speech in aligned:
        phones = iter(speech.phones)
        for word in speech.words:
            scores = []
            for phone in phones:
                scores.append(phone.score or 0.0)
                if phone.end >= word[1]:
                    break
            scored.append((fmean(scores), speech.utterance.id, word))
    first = max(0, (len(scored) - _TYPICAL_SHOWN) // 2)
    return sorted(scored)[first : first + _TYPICAL_SHOWN]
