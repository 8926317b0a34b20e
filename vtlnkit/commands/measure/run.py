"""The vowels of an aligned folder, as a table and a page."""

import math
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median_low

from vtlnkit.commands import aligned_folder
from vtlnkit.commands.aligned_folder import AlignedSpeech
from vtlnkit.commands.measure.inputs import read_aligned
from vtlnkit.commands.measure.tokens import VowelMeter, VowelToken, by_speaker, excerpt
from vtlnkit.commands.measure.vowel_labels import vowels_among
from vtlnkit.corpus.audio import probe_audio
from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import UserError
from vtlnkit.executors import Executor
from vtlnkit.frontend.formants.settings import FormantSettings
from vtlnkit.frontend.formants.vowels import FRACTIONS
from vtlnkit.progress import Progress
from vtlnkit.report.delimited import delimited
from vtlnkit.report.phonetics.charts import vowel_charts
from vtlnkit.report.phonetics.pages import Section, phonetics_page
from vtlnkit.report.phonetics.spectrograms import Excerpt
from vtlnkit.report.text import counted, seconds_text
from vtlnkit.store.atomic import remove_abandoned
from vtlnkit.store.ownership import write_keeping_old

_COLUMNS = (
    *("id", "speaker", "word", "vowel", "start", "end", "f1", "f2", "f3"),
    *("time", "f0", "duration", "stress", "before", "after", "group"),
    *("ceiling", "remeasured", "distance", "score", "doubtful"),
    *(f"f{n}_at_{round(100 * fraction)}" for fraction in FRACTIONS for n in (1, 2, 3)),
)
_DOUBTFUL_SHOWN, _TYPICAL_SHOWN = 8, 4
_LOWEST_RATE = 11025
_TITLE = "measuring vowels"


@dataclass(frozen=True)
class MeasureRequest:
    aligned: Path
    out: Path
    settings: FormantSettings
    more_vowels: Collection[str] = ()
    audio: Path | None = None
    drop_doubtful: bool = False
    page: bool = True

    @property
    def page_path(self) -> Path:
        return self.out.with_suffix(".html")


def measure_folder(request: MeasureRequest, executor: Executor, progress: Progress) -> str:
    """Write the table and the page, and return a summary."""
    _check_out(request)
    aligned = read_aligned(request.aligned, request.audio, progress)
    labels = {phone.label for speech in aligned for phone in speech.phones}
    vowels = vowels_among(labels, request.more_vowels)
    if unused := sorted({*request.more_vowels} - {*vowels} - {v.vowel for v in vowels.values()}):
        progress.warn(f"--vowels: no phone is labelled {some_of(unused)}. Check the letter case.")
    if not vowels:
        raise UserError(
            f"{request.aligned}: none of its phones ({some_of(sorted(labels))}) is a vowel of "
            "ARPAbet or of the IPA. List the vowels with --vowels."
        )
    _warn_of_narrow_audio(aligned, progress)
    speakers, speeches = by_speaker(aligned), {speech.utterance.id: speech for speech in aligned}
    progress.begin(_TITLE, len(speakers))
    started, tokens = time.perf_counter(), []
    for found in executor.map(VowelMeter(vowels, request.settings), speakers.values()):
        tokens += found
        progress.advance()
    progress.end(_TITLE, time.perf_counter() - started)

    whole = [token for token in tokens if math.isfinite(token.measured.formants[0])]
    if silent := sorted({token.utterance for token in tokens if math.isnan(token.point.f1)}):
        progress.warn(
            f"{counted(len(tokens) - len(whole), 'vowel')} in digital silence cannot be measured, "
            f"and will have no row: in {some_of(silent)}."
        )
    sound = [token for token in whole if not _is_doubtful(token, speeches[token.utterance])]
    kept = sound if request.drop_doubtful else whole
    summary = (
        f"{counted(len(kept), 'vowel')} of {counted(len(speakers), 'speaker')}: "
        f"{' '.join(sorted({token.label.vowel for token in kept}))}. "
        f"{sum(token.measured.is_remeasured for token in kept):,} measured again. "
        f"{len(whole) - len(sound):,} doubtful, "
        f"{'left out' if request.drop_doubtful else 'marked in the column `doubtful`'}."
    )
    table = delimited(_COLUMNS, (_row(token, speeches[token.utterance]) for token in kept))
    remove_abandoned(request.out.parent)
    write_keeping_old(request.out, table.encode(), progress.warn)
    if request.page:
        write_keeping_old(request.page_path, _page(whole, kept, speeches, summary), progress.warn)
    return summary


def _check_out(request: MeasureRequest) -> None:
    out = request.out
    if out.is_dir() or out.suffix.lower() == ".html":
        raise UserError(f"{out}: is a folder or a page. Give --out a file such as vowels.csv.")
    names = (
        aligned_folder.PHONES,
        aligned_folder.DOUBTFUL,
        aligned_folder.INDEX,
        aligned_folder.PAGE,
    )
    taken = {(request.aligned / name).resolve() for name in names}
    if taken & {out.resolve(), request.page_path.resolve()}:
        raise UserError(f"{out}: would take the place of a file of `align`. Choose another --out.")


def _warn_of_narrow_audio(aligned: Sequence[AlignedSpeech], progress: Progress) -> None:
    files = dict.fromkeys((speech.utterance.path, speech.utterance.raw_rate) for speech in aligned)
    if narrow := [file[0].name for file in files if probe_audio(*file).sample_rate < _LOWEST_RATE]:
        progress.warn(
            f"The sample rate is under {_LOWEST_RATE} Hz in {some_of(narrow)}, and a speaker is "
            "measured at their lowest rate. High formants, such as a child's F2 and F3, may come "
            "out too low."
        )


def _is_doubtful(token: VowelToken, speech: AlignedSpeech) -> bool:
    """An outlier, or a vowel in a doubtful stretch that the user has not corrected."""
    middle = (token.phone.start + token.phone.end) / 2
    is_flagged = any(start <= middle <= end for start, end, _ in speech.doubtful)
    return token.measured.is_outlier or (is_flagged and token.phone.score is not None)


def _row(token: VowelToken, speech: AlignedSpeech) -> list[str | float | None]:
    phone, vowel, utterance = token.phone, token.measured, speech.utterance
    return [
        *(utterance.id, utterance.speaker, phone.word, token.label.vowel),
        *map(seconds_text, (phone.start, phone.end)),
        *vowel.formants.round(1).tolist(),
        seconds_text(round(token.time, 4)),
        round(token.pitch, 1),
        seconds_text(phone.end - phone.start),
        *(token.label.stress, token.before, token.after, utterance.group),
        *(vowel.ceiling, int(vowel.is_remeasured), round(vowel.distance, 2), phone.score),
        int(_is_doubtful(token, speech)),
        *vowel.at(FRACTIONS).round(1).ravel().tolist(),
    ]


def _page(
    tokens: Sequence[VowelToken],
    kept: Sequence[VowelToken],
    speeches: Mapping[str, AlignedSpeech],
    summary: str,
) -> bytes:
    speakers: dict[str, list[VowelToken]] = {}
    for token in kept:
        speakers.setdefault(speeches[token.utterance].utterance.speaker, []).append(token)

    def shown(token: VowelToken) -> Excerpt:
        phone, vowel = token.phone, token.measured
        note = "F1 {:.0f}, F2 {:.0f}, F3 {:.0f} Hz".format(*vowel.formants)
        if math.isfinite(vowel.distance):
            note += (
                f", {vowel.distance:.1f} deviations from the speaker's usual {token.label.vowel}"
            )
        title, span = f"{phone.label} in {phone.word}", (phone.start, phone.end)
        speech = speeches[token.utterance]
        return excerpt(speech, span, title, note + ".", vowel.ceiling, token)

    def oddness(token: VowelToken) -> tuple[float, float]:
        distance = token.measured.distance
        return distance if math.isfinite(distance) else 0.0, -(token.phone.score or 0.0)

    doubtful = [token for token in tokens if _is_doubtful(token, speeches[token.utterance])]
    doubtful.sort(key=oddness, reverse=True)
    ranked = sorted(kept, key=oddness)
    typical = ranked[len(ranked) // 2 :][:_TYPICAL_SHOWN]
    ceilings = {
        name: median_low(t.measured.ceiling for t in said) for name, said in speakers.items()
    }
    points = {
        f"{name} (ceiling {ceilings[name]:.0f} Hz)": [token.point for token in said]
        for name, said in speakers.items()
    }
    sections = [
        Section(
            "Most doubtful",
            "Vowels far from the speaker's others, or badly aligned. Rings mark the values in the "
            "table. To mend one, move its boundaries in the TextGrid and measure again.",
            excerpts=list(map(shown, doubtful[:_DOUBTFUL_SHOWN])),
        ),
        Section("Typical", "From the middle of the ranking.", excerpts=list(map(shown, typical))),
        Section(
            "Vowel charts",
            "A dot is a token, and a vowel's name stands at its median.",
            charts=vowel_charts(points, "Hz"),
        ),
    ]
    return phonetics_page("Vowel measurements", summary.replace("`", ""), sections)
