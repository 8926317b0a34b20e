"""The vowels of aligned recordings, as a table and a page."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal

from vtlnkit.commands import aligned_folder
from vtlnkit.commands.measure.context import Vowel, vowels_of
from vtlnkit.commands.measure.fit import Doubt, doubt_of_length
from vtlnkit.commands.measure.inputs import read_aligned
from vtlnkit.commands.measure.metadata import read_metadata, with_metadata
from vtlnkit.commands.measure.page import measure_page
from vtlnkit.commands.measure.recoding import read_rules, recoded
from vtlnkit.commands.measure.recording import AlignedRecording
from vtlnkit.commands.measure.selection import Selection
from vtlnkit.commands.measure.table import VowelRow, vowel_table
from vtlnkit.commands.measure.textgrid_folder import TierNames, read_textgrid_folder
from vtlnkit.commands.measure.tokens import (
    MISFIT,
    OUTSIDE,
    SILENT,
    Target,
    VowelToken,
    measure_speaker,
)
from vtlnkit.commands.measure.vowel_labels import may_be_vowel, vowels_among
from vtlnkit.corpus.audio import probe_audio
from vtlnkit.corpus.messages import one_for_each_cause, some_of
from vtlnkit.errors import UserError
from vtlnkit.executors import Executor
from vtlnkit.frontend.formants.points import fave_rule
from vtlnkit.frontend.formants.settings import FormantSettings
from vtlnkit.language.alphabets import Alphabet
from vtlnkit.progress import Progress
from vtlnkit.report.text import counted
from vtlnkit.store.atomic import remove_abandoned
from vtlnkit.store.ownership import write_keeping_old
from vtlnkit.unused import say_unused

_LOWEST_RATE = 11025
_MOST_NAMES_SHOWN = 40
_TITLE = "measuring vowels"


@dataclass(frozen=True)
class MeasureRequest:
    aligned: Path
    """The folder that `align` wrote, a folder of TextGrids from elsewhere, or one TextGrid."""
    out: Path
    settings: FormantSettings
    more_vowels: Collection[str] = ()
    audio: Path | None = None
    drop_doubtful: bool = False
    page: bool = True
    tiers: TierNames = field(default_factory=TierNames)
    metadata: Path | None = None
    selection: Selection = field(default_factory=Selection)
    drop_excluded: bool = False
    recode: Sequence[str] = ()
    point: float | Literal["steady", "fave"] = "steady"
    trust_textgrids: bool = False

    @property
    def page_path(self) -> Path:
        return self.out.with_suffix(".html")


def measure_folder(request: MeasureRequest, executor: Executor, progress: Progress) -> str:
    """Write the table and the page, and return a summary."""
    _check_out(request)
    rules = list(map(read_rules, request.recode))
    recordings = _read_recordings(request, progress)
    vowels = _find_vowels(recordings, request, progress)
    request.selection.check_against(vowels)
    names = recoded(vowels, rules)
    if not rules and len(alphabets := sorted({r.alphabet for r in recordings})) > 1:
        progress.warn(
            f"The TextGrids are in {' and '.join(alphabets)}, so one vowel may have several "
            "labels. To unite them, use --recode ipa, labov or wells."
        )
    doubts = _check_audio(recordings, vowels, progress)
    results = _measure(vowels, doubts, request, executor, progress)
    _report_misfits(vowels, results, doubts, progress)

    rows, silent = [], []
    for vowel, name, result in zip(vowels, names, results, strict=True):
        # Scripts that read the table of an aligned folder rely on a number in every row.
        if result == SILENT and vowel.recording.textgrid_end is None:
            silent.append(vowel.speech.utterance.id)
            continue
        token, faults = (None, [result]) if isinstance(result, str) else (result, [])
        is_outlier = token is not None and token.measured.is_outlier
        is_doubtful = is_outlier or vowel.is_in_doubt or vowel.is_mixed
        reasons = [*faults, *request.selection.reasons(vowel, is_doubtful)]
        rows.append(VowelRow(vowel, name, token, is_doubtful, reasons))
    if silent:
        progress.warn(
            f"{counted(len(silent), 'vowel')} in digital silence cannot be measured, and will have "
            f"no row: in {some_of(sorted(set(silent)))}."
        )
    written = [
        row
        for row in rows
        if not (request.drop_excluded and row.reasons)
        and not (request.drop_doubtful and row.is_doubtful)
    ]
    summary = _summary(rows, len(rows) - len(written))
    remove_abandoned(request.out.parent)
    write_keeping_old(request.out, vowel_table(written), progress.warn)
    if request.page:
        write_keeping_old(request.page_path, measure_page(rows, summary), progress.warn)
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
    given = (Path(path).resolve() for path in (request.metadata, *request.recode) if path)
    if out.resolve() in given or out.suffix.lower() == ".textgrid":
        raise UserError(f"{out}: would take the place of an input. Choose another --out.")


def _read_recordings(request: MeasureRequest, progress: Progress) -> list[AlignedRecording]:
    metadata = read_metadata(request.metadata) if request.metadata else None
    if (request.aligned / aligned_folder.INDEX).exists():
        if request.tiers.phones or request.tiers.words:
            cause = "the folder is from `align`, which knows its tiers, so these change nothing"
            say_unused("--phone-tier and --word-tier", cause, "Leave them out.")
        recordings = read_aligned(request.aligned, request.audio, request.more_vowels, progress)
    else:
        recordings = read_textgrid_folder(request.aligned, request.audio, request.tiers, progress)
    if metadata:
        return with_metadata(recordings, metadata, progress)
    speakers = (r.speeches[0].utterance for r in recordings if r.textgrid_end is not None)
    if len(unnamed := [found.id for found in speakers if found.speaker == found.id]) > 1:
        progress.note(
            f"Each of {some_of(unnamed)} counts as a speaker. If some are one person, put them in "
            "a subfolder, or name their speaker with --metadata."
        )
    return recordings


def _find_vowels(
    recordings: Sequence[AlignedRecording], request: MeasureRequest, progress: Progress
) -> list[Vowel]:
    """Return the vowels by speaker and utterance, and name the labels that might be more."""
    listed = request.more_vowels
    in_alphabet: dict[Alphabet, set[str]] = defaultdict(set)
    for recording in recordings:
        in_alphabet[recording.alphabet] |= recording.labels
    known = {name: vowels_among(labels, listed, name) for name, labels in in_alphabet.items()}
    vowels: list[Vowel] = []
    unsure: dict[str, list[Path]] = defaultdict(list)
    for recording in recordings:
        alphabet, own = recording.alphabet, recording.more_vowels
        labels = vowels_among(own, own, alphabet) | known[alphabet]
        vowels += vowels_of(recording, labels)
        for label in sorted(recording.labels - labels.keys()):
            if may_be_vowel(label, alphabet):
                unsure[label].append(recording.textgrid)
    if unused := sorted({*listed} - {n for v in vowels for n in (v.phone.label, v.label.vowel)}):
        progress.warn(f"--vowels: no phone is labelled {some_of(unused)}. Check the letter case.")
    if not vowels:
        raise UserError(
            f"{request.aligned}: none of its phones "
            f"({some_of(sorted(set().union(*in_alphabet.values())))}) is a vowel of ARPAbet, the "
            "IPA or SAMPA. List the vowels with --vowels."
        )
    if unsure:
        places = (f"{label!r} in {grids[0].name}" for label, grids in unsure.items())
        cause = f"labels that are no known phone are not measured: {some_of(places, most=12)}"
        say_unused(request.aligned, cause, "If they are vowels, list them with --vowels.")
    return sorted(vowels, key=_order)


def _order(vowel: Vowel) -> tuple[str, str, float]:
    """The key that sorts vowels by speaker, then by utterance or recording, then by time.

    A TextGrid that `align` did not write is sorted as a whole recording, because each of its tiers
    is one utterance and a speaker may have several.
    """
    utterance, recording = vowel.speech.utterance, vowel.recording
    part = utterance.id if recording.textgrid_end is None else recording.name
    return utterance.speaker, part, vowel.phone.start


def _check_audio(
    recordings: Sequence[AlignedRecording], vowels: Sequence[Vowel], progress: Progress
) -> dict[Path, Doubt]:
    """Warn of narrow audio, and return what the length of its audio says of each TextGrid."""
    with_consonants = {v.recording.textgrid for v in vowels if "consonant" in v.after.classes}
    doubts, narrow = {}, []
    for recording in recordings:
        utterance, grid = recording.speeches[0].utterance, recording.textgrid
        info = probe_audio(utterance.path, utterance.raw_rate)
        seconds = info.frames / info.sample_rate
        doubts[grid] = doubt_of_length(recording, seconds, grid in with_consonants)
        narrow += [utterance.path.name] * (info.sample_rate < _LOWEST_RATE)
    if narrow:
        progress.warn(
            f"The sample rate is under {_LOWEST_RATE} Hz in {some_of(narrow)}, and a speaker is "
            "measured at their lowest rate. High formants, such as a child's F2 and F3, may come "
            "out too low."
        )
    return doubts


def _measure(
    vowels: Sequence[Vowel],
    doubts: Mapping[Path, Doubt],
    request: MeasureRequest,
    executor: Executor,
    progress: Progress,
) -> list[VowelToken | str]:
    """`vowels` are sorted by speaker, and the results are in their order."""
    speakers, point = defaultdict(list), request.point
    for vowel in vowels:
        doubt = doubts[vowel.recording.textgrid]
        speakers[vowel.speech.utterance.speaker].append(
            Target(
                vowel.speech.utterance,
                vowel.phone,
                vowel.label,
                fave_rule(vowel.arpabet, vowel.follows_coronal) if point == "fave" else point,
                (vowel.before.is_quiet, vowel.after.is_quiet),
                -math.inf if request.trust_textgrids else doubt.evidence_needed,
            )
        )
    progress.begin(_TITLE, len(speakers))
    started, results = time.perf_counter(), []
    for found in executor.map(partial(measure_speaker, request.settings), speakers.values()):
        results += found
        progress.advance()
    progress.end(_TITLE, time.perf_counter() - started)
    return results


def _report_misfits(
    vowels: Sequence[Vowel],
    results: Sequence[VowelToken | str],
    doubts: Mapping[Path, Doubt],
    progress: Progress,
) -> None:
    """Warn of each TextGrid that does not fit. If nothing is left, that is an error."""
    outcomes: dict[Path, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for vowel, result in zip(vowels, results, strict=True):
        starts = outcomes[vowel.recording.textgrid][result if isinstance(result, str) else ""]
        starts.append(vowel.phone.start + vowel.recording.offset)
    messages = []
    for grid, found in outcomes.items():
        cause, wrong, outside = doubts[grid].cause, found[MISFIT], found[OUTSIDE]
        if wrong or (cause and not found[""]):
            cause = cause or "the vowels that it marks are no louder than its stops and pauses"
            lost = wrong + outside + found[SILENT]
            part = f", from {min(lost):.1f} to {max(lost):.1f} s," * bool(found[""])
            messages.append(
                f"{grid}: does not fit its recording, because {cause}. That leaves "
                f"{counted(len(lost), 'vowel')}{part} without formants. Open the two together in "
                "Praat: if they do belong together, use --trust-textgrids."
            )
        elif cause:
            messages.append(
                f"{grid}: {cause}. Its vowels are measured as they are marked"
                f"{f', except {len(outside):,} outside the audio' * bool(outside)}. "
                "Check in Praat that the two start together."
            )
    if messages and not any(found[""] for found in outcomes.values()):
        raise UserError(*one_for_each_cause(messages))
    for message in one_for_each_cause(messages):
        progress.warn(message)


def _summary(rows: Sequence[VowelRow], dropped: int) -> str:
    speakers = {row.vowel.speech.utterance.speaker for row in rows}
    names = sorted({row.name for row in rows})
    remeasured = sum(row.token.measured.is_remeasured for row in rows if row.token)
    overlapped = sum(row.vowel.overlaps for row in rows)
    lines = [
        f"{counted(len(rows), 'vowel')} of {counted(len(speakers), 'speaker')}: "
        f"{' '.join(names[:_MOST_NAMES_SHOWN])}{' and more' * (len(names) > _MOST_NAMES_SHOWN)}. "
        f"{remeasured:,} measured again. {sum(row.is_doubtful for row in rows):,} doubtful."
        + f" {overlapped:,} in overlap with another speaker."
        * bool(overlapped)
    ]
    if reasons := Counter(reason for row in rows for reason in row.reasons):
        kept = sum(not row.reasons for row in rows)
        lines.append(
            f"{kept:,} kept, and {len(rows) - kept:,} left out for one or more reasons: "
            f"{', '.join(f'{reason} ({count:,})' for reason, count in reasons.most_common())}."
        )
        if dropped:
            lines.append(f"The table lacks {counted(dropped, 'row')} that you asked to drop.")
        if dropped < len(rows) - kept:
            lines.append("The column `excluded` marks them, and `vtlnkit vowels` follows it.")
    return "\n".join(lines)
