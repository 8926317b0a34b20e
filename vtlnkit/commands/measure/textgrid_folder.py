"""A folder of recordings with TextGrids that another aligner or a person has made."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from vtlnkit.commands.aligned_folder import INDEX, AlignedSpeech, Labelled
from vtlnkit.commands.measure.recording import AlignedRecording, phones_in_words, spoken
from vtlnkit.commands.measure.tiers import SpeakerTiers, speaker_tiers
from vtlnkit.corpus.audio import probe_audio
from vtlnkit.corpus.folders import audio_below, files_below, speaker_folder
from vtlnkit.corpus.ids import id_from_stem
from vtlnkit.corpus.messages import one_for_each_cause, some_of
from vtlnkit.corpus.textgrid import read_tiers
from vtlnkit.corpus.transcripts.praat import preserved_start
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import Problems, UserError
from vtlnkit.language.alphabets import Alphabet, alphabet_of
from vtlnkit.progress import Progress
from vtlnkit.store.ownership import folded_name
from vtlnkit.unused import say_unused


@dataclass(frozen=True)
class TierNames:
    """The tiers that the user has named, where their names are not the usual ones."""

    phones: Collection[str] = ()
    words: Collection[str] = ()


def read_textgrid_folder(
    source: Path, audio: Path | None, names: TierNames, progress: Progress
) -> list[AlignedRecording]:
    """Read each TextGrid below `source`, which may also be a single one.

    A recording has its TextGrid's stem, and lies beside it or below `audio`. A file that cannot be
    used is reported, and the others are read all the same.
    """
    if not source.exists():
        raise UserError(f"{source}: no such folder. Check the path.")
    folder = source if source.is_dir() else source.parent
    grids = list(files_below(folder, (".textgrid",))) if source.is_dir() else [source]
    if not grids or grids[0].suffix.lower() != ".textgrid":
        raise UserError(
            f"{source}: has no TextGrids and no {INDEX}. Give a folder of recordings with their "
            "TextGrids, or the --out folder of `vtlnkit align`."
        )
    root = audio or folder
    sounds: dict[str, list[Path]] = defaultdict(list)
    for path in audio_below(root):
        sounds[folded_name(path.stem)].append(path)
    stems = Counter(folded_name(grid.stem) for grid in grids)
    problems, recordings, tier_names, paired = Problems(), [], set(), set()
    for grid in grids:
        with problems.collect():
            below = grid.relative_to(folder)
            is_unique = stems[folded_name(grid.stem)] == 1
            sound = _recording_of(grid, root / below.parent, sounds, is_unique)
            paired.add(sound.with_suffix(""))
            tiers = read_tiers(grid)
            tier_names |= {tier.name for tier in tiers}
            speakers = speaker_tiers(tiers, names.phones, names.words)
            if not any(found.phones and spoken(found.phones.intervals) for found in speakers):
                raise UserError(
                    f"{grid}: has no tier of labelled phones among "
                    f"{some_of(repr(tier.name) for tier in tiers) or 'no tiers'}, so it is not "
                    "measured. Name the tier with --phone-tier, or run `vtlnkit align` first."
                )
            key = id_from_stem(grid.stem if is_unique else "_".join(below.with_suffix("").parts))
            speaker = speaker_folder(below.parent.parts, None) or key
            name = sound.relative_to(root).as_posix()
            recordings.append(_recording(name, grid, Utterance(key, speaker, sound), speakers))
    if not recordings:
        raise UserError(*one_for_each_cause(problems.found))
    for problem in one_for_each_cause(problems.found):
        progress.warn(problem)
    for flag, wanted in (("--phone-tier", names.phones), ("--word-tier", names.words)):
        if absent := sorted({*wanted} - tier_names):
            remedy = f"Choose from {some_of(sorted(tier_names), most=12)}."
            raise UserError(f"{flag}: no TextGrid has a tier {some_of(absent)}. {remedy}")
    lone = [p for paths in sounds.values() for p in paths if p.with_suffix("") not in paired]
    if lone and source.is_dir():
        cause = f"there is no TextGrid for {some_of(str(p.relative_to(root)) for p in lone)}"
        say_unused(root, cause, "To measure a recording, give its TextGrid the same stem.")
    if shifted := [f"{r.textgrid.name} ({r.offset:g} s)" for r in recordings if r.offset]:
        progress.warn(
            f"The time domain of {some_of(shifted)} does not start at 0, but is as long as the "
            "audio. It is taken for an excerpt with preserved times, which the table keeps."
        )
    return _with_alphabets(recordings)


def _recording_of(
    grid: Path, place: Path, sounds: Mapping[str, Sequence[Path]], is_unique: bool
) -> Path:
    """Find the audio in the TextGrid's own `place`, or anywhere if only one pair has the stem."""
    namesakes = sounds.get(folded_name(grid.stem), [])
    beside = [path for path in namesakes if path.parent == place]
    if beside:
        # A WAV beside a video or an MP3 is the copy that aligners and Praat were given.
        return min(beside, key=lambda path: (path.suffix.lower() != ".wav", path.stem != grid.stem))
    if len(namesakes) == 1 and is_unique:
        return namesakes[0]
    raise UserError(
        f"{grid}: no recording of the same stem is in {place}, so it is not measured. Put them "
        "side by side, or name the recordings' folder with --audio."
    )


def _recording(
    name: str, grid: Path, whole: Utterance, speakers: Sequence[SpeakerTiers]
) -> AlignedRecording:
    """Make an utterance of each speaker's tiers. Tiers that name nobody are `whole`'s speaker's."""
    info = probe_audio(whole.path)
    domain = next(tiers.phones for tiers in speakers if tiers.phones)
    end = domain.end or 0.0
    # Intervals before zero are read as starting at zero, so a negative start cannot be undone.
    offset = max(0.0, preserved_start(domain.start, end, info.frames / info.sample_rate))
    has_several = sum(bool(tiers.phones) for tiers in speakers) > 1
    speeches, more_vowels = [], set()
    turns: list[Labelled] = []
    for number, tiers in enumerate(speakers, 1):
        # A tier's bare number means a different person in each recording.
        is_numbered = tiers.speaker.isdigit() and len(tiers.speaker) == 1
        speaker = f"{whole.id}-{tiers.speaker}" if is_numbered else tiers.speaker or whole.speaker
        words = spoken(tiers.words.intervals, offset) if tiers.words else []
        phones = spoken(tiers.phones.intervals, offset) if tiers.phones else []
        if not phones:
            turns += [(start, stop, speaker) for start, stop, _ in words]
            continue
        if tiers.has_only_vowels:
            more_vowels |= {label for *_, label in phones}
        doubts = spoken(tiers.doubts.intervals, offset) if tiers.doubts else []
        # FAVE's transcribers put the words that they are unsure of in double brackets.
        doubts += [word for word in words if word[2].startswith("((")]
        key = f"{whole.id}-{number}" if has_several else whole.id
        utterance = replace(whole, id=key, speaker=speaker)
        speeches.append(AlignedSpeech(utterance, phones_in_words(phones, words), words, doubts))
    labels = (phone.label for speech in speeches for phone in speech.phones)
    is_maus = domain.name == "MAU" and all(map(str.isascii, labels))
    alphabet: Alphabet = "SAMPA" if is_maus else "IPA"
    return AlignedRecording(
        name, grid, speeches, alphabet, more_vowels, turns, end - offset, offset
    )


def _with_alphabets(recordings: Sequence[AlignedRecording]) -> list[AlignedRecording]:
    """A folder may mix alphabets. TextGrids too short to show theirs are judged together."""
    shown = ["SAMPA" if r.alphabet == "SAMPA" else alphabet_of(r.labels) for r in recordings]
    unsure = [r.labels for r, alphabet in zip(recordings, shown, strict=True) if not alphabet]
    usual = alphabet_of(set().union(*unsure))
    if not usual and len(known := set(filter(None, shown))) == 1:
        usual = known.pop()
    return [
        replace(recording, alphabet=alphabet or usual or "IPA")
        for recording, alphabet in zip(recordings, shown, strict=True)
    ]
