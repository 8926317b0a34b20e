"""A folder of audio with a `.TextGrid`, `.lab` or `.txt` beside each file.

This is the layout of the Montreal Forced Aligner. A speaker is a subfolder or a tier.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from vtlnkit.corpus.folders import audio_below, files_below, speaker_folder
from vtlnkit.corpus.ids import id_from_stem
from vtlnkit.corpus.messages import no_such_split, own_speakers, some_of
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.text import read_text
from vtlnkit.corpus.textgrid import Tier, read_tiers
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.errors import UserError

# Best first.
_TRANSCRIPT_SUFFIXES = (".textgrid", ".lab", ".txt")
_NOT_A_TRANSCRIPT = re.compile(r"readme|licen[cs]e|notes?$|lexicon|dict", re.IGNORECASE)
# A tier's name is a speaker's, a kind of tier, or both, as in `anna - words`.
_TIER_NAME = re.compile(
    r"(?:(?P<speaker>.*?)\s*[-_@:]\s*)?(?:"
    r"(?P<sentences>utt(?:erance)?s?|sent(?:ence)?s?|phrases?|transcript(?:ion)?s?|text|speech"
    r"|ortho(?:graphy)?|ort|ipus?|turns?|default|tier ?\d*|)"
    r"|(?P<words>words?|ort-mau)"
    r"|(?P<other>phon(?:e|eme)?s?|segments?|syllables?|vowels?|tones?|notes?|comments?"
    r"|translations?|gloss(?:es)?|noises?|silences|scores?|doubts?|kan-mau|mau))",
    re.IGNORECASE,
)
# HTK's label files and TIMIT's transcripts start each line with two times.
_TIMED_LINE = re.compile(r"\d+\s+\d{4,}\s+(\D.*)")
_HTK_SILENCES = ("sil", "sp", "pau")


def is_at(path: Path) -> bool:
    """Whether most of the audio has a transcript beside it."""
    beside = _transcripts_beside(path)
    return 2 * sum(map(bool, beside.values())) > len(beside)


def is_partly_at(path: Path) -> bool:
    return any(_transcripts_beside(path).values())


def read(path: Path, spec: CorpusSpec, *, transcripts: bool) -> Corpus:
    root = path / (spec.split or "")
    if spec.split is not None and not root.is_dir():
        raise no_such_split(path, spec.split, (folder.name for folder in path.glob("[!.]*/")))
    beside = _transcripts_beside(root)
    if not beside:
        raise UserError(f"{root}: no audio files in this folder. Check `path` and `corpus`.")
    ids = _recording_ids(root, list(beside))
    rejected: dict[str, str] = {}
    grids: dict[Path, list[Tier]] = {}
    texts: dict[Path, tuple[str, ...] | None] = {}
    unused_tiers: set[str] = set()
    for audio, files in beside.items():
        try:
            tiers = read_tiers(files[".textgrid"]) if ".textgrid" in files else []
            spoken = _speech_tiers(tiers, spec.tiers)
            text = files.get(".lab") or files.get(".txt")
            if spoken and text and not spec.tiers and _only_annotate(spoken, text):
                unused_tiers |= {tier.name for tier in spoken}
                spoken = []
            if spoken:
                grids[audio] = spoken
                unused_tiers |= {t.name for t in tiers if t.intervals and t not in spoken}
            else:
                texts[audio] = _words_in(text) if text and transcripts else None
        except UserError as error:
            rejected[ids[audio]] = str(error)
    # One tier of one name in the folders of several speakers does not name a speaker.
    names = {tier.name for tiers in grids.values() for tier in tiers}
    tiers_name_speakers = len(names) > 1 or len({audio.parent for audio in grids}) == 1
    utterances, unnamed = [], False
    for audio in (audio for audio in beside if ids[audio] not in rejected):
        folder = speaker_folder(audio.relative_to(root).parent.parts, spec.speaker_folder)
        speaker = folder or ids[audio]
        labels = {"textgrid": str(grid)} if (grid := beside[audio].get(".textgrid")) else {}
        recording = Utterance(ids[audio], speaker, audio, texts.get(audio), labels=labels)
        if audio in texts:
            utterances.append(recording)
        else:
            by_tier = tiers_name_speakers and not (spec.speaker_folder and len(grids[audio]) == 1)
            utterances += _intervals(recording, grids[audio], by_tier=by_tier)
        unnamed |= not folder and utterances[-1].speaker == speaker
    warnings = _orphans(root, beside) if transcripts else []
    if unnamed:
        warnings.append(own_speakers(root, "Give each speaker a folder or a tier."))
    if unused_tiers and not spec.tiers:
        warnings.append(
            f"{root}: the tiers {some_of(sorted(unused_tiers))} are not read as speech. To choose "
            "the tiers yourself, list them in `tiers`."
        )
    return Corpus(tuple(utterances), tuple(warnings), tuple(rejected.values()), rejected=rejected)


def _transcripts_beside(root: Path) -> dict[Path, dict[str, Path]]:
    """For each audio file, its transcripts by their suffix in lower case."""
    if not root.is_dir():
        return {}
    by_stem: dict[tuple[Path, str], dict[str, Path]] = {}
    for file in files_below(root, _TRANSCRIPT_SUFFIXES):
        by_stem.setdefault((file.parent, id_from_stem(file.stem)), {})[file.suffix.lower()] = file
    return {
        audio: by_stem.get((audio.parent, id_from_stem(audio.stem)))
        or by_stem.get((audio.parent, id_from_stem(audio.name)), {})
        for audio in audio_below(root)
    }


def _recording_ids(root: Path, recordings: Sequence[Path]) -> dict[Path, str]:
    """The stems; if one repeats, the paths below `root`; if one still does, with their suffixes."""
    below = ["_".join(audio.relative_to(root).parts) for audio in recordings]
    for names in ([audio.stem for audio in recordings], [Path(name).stem for name in below], below):
        ids = list(map(id_from_stem, names))
        if len(set(ids)) == len(ids):
            break
    return dict(zip(recordings, ids, strict=True))


def _words_in(path: Path) -> tuple[str, ...]:
    lines = [line.strip() for line in read_text(path).split("\n") if line.strip()]
    timed = [found[1] for found in map(_TIMED_LINE.fullmatch, lines) if found]
    if len(timed) == len(lines):
        lines = [label for label in timed if label not in _HTK_SILENCES]
    return tuple(" ".join(lines).split())


def _speaker_and_kind(tier: Tier) -> tuple[str, str]:
    """The speaker may be empty. The kind is `sentences`, `words` or `other`."""
    found = _TIER_NAME.fullmatch(tier.name)
    if found is None:
        return tier.name, "sentences"
    return found["speaker"] or "", found.lastgroup or "sentences"


def _speech_tiers(tiers: Sequence[Tier], wanted: Sequence[str]) -> list[Tier]:
    """The tiers whose intervals are utterances. Words serve where no tier has their sentences."""
    labelled = [
        (tier, *_speaker_and_kind(tier)) for tier in tiers if tier.intervals and not tier.has_points
    ]
    if wanted:
        return [tier for tier, _, _ in labelled if tier.name in wanted]
    with_sentences = {speaker for _, speaker, kind in labelled if kind == "sentences"}
    return [
        tier
        for tier, speaker, kind in labelled
        if kind == "sentences"
        or (kind == "words" and (speaker not in with_sentences if speaker else not with_sentences))
    ]


def _only_annotate(tiers: Sequence[Tier], text: Path) -> bool:
    """Whether the tiers hold too few of the transcript's words to stand in for it."""
    labelled = sum(len(interval.text.split()) for tier in tiers for interval in tier.intervals)
    return 2 * labelled < len(_words_in(text))


def _intervals(recording: Utterance, tiers: Sequence[Tier], *, by_tier: bool) -> list[Utterance]:
    """A tier that names no speaker has the recording's. Ids count through the whole grid."""
    timed = sorted(
        ((interval, tier) for tier in tiers for interval in tier.intervals),
        key=lambda pair: pair[0].start,
    )
    return [
        Utterance(
            f"{recording.id}-{number:04d}",
            (by_tier and _speaker_and_kind(tier)[0]) or recording.speaker,
            recording.path,
            tuple(interval.text.split()),
            start=interval.start,
            end=interval.end,
            labels={**recording.labels, "tier": tier.name},
        )
        for number, (interval, tier) in enumerate(timed, start=1)
    ]


def _orphans(root: Path, beside: Mapping[Path, Mapping[str, Path]]) -> list[str]:
    used = {file for files in beside.values() for file in files.values()}
    orphans = some_of(
        str(file.relative_to(root))
        for file in files_below(root, _TRANSCRIPT_SUFFIXES)
        if file not in used and not _NOT_A_TRANSCRIPT.match(file.stem)
    )
    remedy = "Give each transcript the stem of its audio file."
    return [f"{root}: no audio beside {orphans}. {remedy}"] if orphans else []
