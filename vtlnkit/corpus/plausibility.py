"""Warnings about input that can be used but is unlikely to be what the user meant.

Each cause gets one message, with a count and three examples.
"""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from pathlib import Path

from vtlnkit.corpus.audio import AudioInfo
from vtlnkit.corpus.cleaning import without_outer_marks
from vtlnkit.corpus.messages import examples, number_of
from vtlnkit.corpus.table import parse_number
from vtlnkit.corpus.utterance import Utterance

# Fast speech has about 5 words, or 22 letters, a second.
_MOST_WORDS_A_SECOND = 8
_MOST_LETTERS_A_SECOND = 40
_SPARE_WORDS, _SPARE_LETTERS = 2, 30
_MOST_SECONDS_A_WORD = 2.0
_SPARE_SECONDS = 8.0
# In a script without spaces, this many letters stand for a word.
_LETTERS_A_WORD = 6
# No language has half as many phones as this.
_WORDS_THAT_SHARE_PHONES = 500

Lexicon = Mapping[str, Iterable[Sequence[str]]]
"""Each word's pronunciations."""


def corpus_warnings(
    utterances: Sequence[Utterance],
    seconds: Mapping[str, float],
    *,
    source: str,
    digests: Mapping[Path, str] | None = None,
    known_words: Collection[str] = (),
) -> list[str]:
    """`seconds` are the utterances' lengths by id. With `digests` of the files, copies are found.

    Spellings that are all among the `known_words` are different words.
    """
    measured = [utterance for utterance in utterances if utterance.id in seconds]
    found = [
        *_unlikely_lengths(measured, seconds),
        *_shared_audio(measured, digests or {}),
        *_near_spellings(utterances, known_words),
    ]
    return [f"{source}: {warning}" for warning in found]


def lexicon_warnings(lexicon: Lexicon, *, source: str) -> list[str]:
    word_with = {
        phone: word
        for word, pronunciations in lexicon.items()
        for pronunciation in pronunciations
        for phone in pronunciation
    }
    numbers = [
        f"{phone} (in {word})"
        for phone, word in word_with.items()
        # Julius writes a word's log probability within its class as @-0.3.
        if parse_number(phone.removeprefix("@") if "." in phone else phone) is not None
    ]
    commas = [
        f"{phone} (in {word})" for phone, word in word_with.items() if phone[1:].endswith(",")
    ]
    warnings = []
    if numbers:
        warnings.append(
            f"{source}: a number stands for a phone in {number_of(numbers, 'case')}: "
            f"{examples(numbers)}. If these are probabilities or counts, remove them."
        )
    if commas:
        warnings.append(
            f"{source}: a phone ends in a comma in {number_of(commas, 'case')}: "
            f"{examples(commas)}. Write one pronunciation on each line, without commas."
        )
    if 2 * len(word_with) > len(lexicon) >= _WORDS_THAT_SHARE_PHONES:
        warnings.append(
            f"{source}: its {len(lexicon):,} words have {len(word_with):,} different phones, such "
            f"as {examples(word_with)}. If these are whole words, put spaces between the phones."
        )
    return warnings


def speaker_warnings(speakers: Iterable[str], *, source: str) -> list[str]:
    def folded(name: str) -> str:
        return "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")

    alike = _alike(sorted(set(speakers)), folded)
    if not alike:
        return []
    return [
        f"{source}: speakers' names differ only by letter case, spaces or a full stop in "
        f"{number_of(alike, 'case')}, and count as different people: "
        f"{examples(' and '.join(map(repr, names)) for names in alike)}. "
        "If they are one person, write the name in one way."
    ]


def audio_warnings(files: Mapping[Path, AudioInfo], *, needed_hz: float = 0.0) -> list[str]:
    """About files that are cut short, have unused tracks, or have no sound up to `needed_hz`.

    For a recogniser, `needed_hz` is the upper edge of its filterbank.
    """
    warnings = []
    if cut := [
        f"{path} ({info.frames / info.sample_rate:.2f} s of "
        f"{info.stated_frames / info.sample_rate:.2f} s)"
        for path, info in files.items()
        if info.stated_frames
    ]:
        warnings.append(
            f"The audio is truncated in {number_of(cut, 'file')}: it ends before its header says, "
            f"and is read as far as it goes: {examples(cut)}. If speech is missing, copy it again."
        )
    if several := [f"{path} ({info.tracks})" for path, info in files.items() if info.tracks > 1]:
        warnings.append(
            f"Only the first of several sound tracks is read in {number_of(several, 'file')}: "
            f"{examples(several)}. To use the second, save it with "
            "`ffmpeg -i IN -map 0:a:1 -af aresample=async=1:first_pts=0 OUT.wav`."
        )
    if narrow := [
        f"{path} ({info.sample_rate} Hz)"
        for path, info in files.items()
        if info.sample_rate / 2 < needed_hz
    ]:
        warnings.append(
            f"The sample rate is too low in {number_of(narrow, 'file')}, since the front end "
            f"listens up to {needed_hz:g} Hz: {examples(narrow)}. Expect poor results. Use "
            "recordings at a higher rate, or a system whose frontend.sample_rate is theirs."
        )
    return warnings


def _unlikely_lengths(utterances: Sequence[Utterance], seconds: Mapping[str, float]) -> list[str]:
    found: dict[str, list[str]] = {"long": [], "short": []}
    for utterance in utterances:
        if not utterance.words:
            continue
        length, words, text = seconds[utterance.id], len(utterance.words), "".join(utterance.words)
        example = f"{utterance.id} ({number_of(utterance.words, 'word')} in {length:.1f} s)"
        syllabic = (
            0 if text.isascii() else sum(unicodedata.east_asian_width(c) == "W" for c in text)
        )
        spoken = max(words, syllabic, len(text) / _LETTERS_A_WORD)
        if (
            words > _SPARE_WORDS + _MOST_WORDS_A_SECOND * length
            or len(text) > _SPARE_LETTERS + _MOST_LETTERS_A_SECOND * length
        ):
            found["long"].append(example)
        elif length > _SPARE_SECONDS + _MOST_SECONDS_A_WORD * spoken:
            found["short"].append(example)
    return [
        f"the transcript is far too {fault} for the audio in {number_of(cases, 'utterance')}: "
        f"{examples(cases)}. Check that each has the right file, times and sample rate."
        for fault, cases in found.items()
        if cases
    ]


def _shared_audio(utterances: Sequence[Utterance], digests: Mapping[Path, str]) -> list[str]:
    by_audio: dict[Hashable, list[str]] = defaultdict(list)
    for u in utterances:
        by_audio[digests.get(u.path, u.path), u.start, u.end, u.channel].append(u.id)
    shared = [ids for ids in by_audio.values() if len(ids) > 1]
    if not shared:
        return []
    pairs = (f"{key} as {ids[0]}" for ids in shared for key in ids[1:])
    return [
        f"{sum(map(len, shared)):,} utterances have the same audio as another: {examples(pairs)}. "
        "Give each its own file, or its start and end in the file."
    ]


def _near_spellings(utterances: Sequence[Utterance], known_words: Collection[str]) -> list[str]:
    words = Counter(word for utterance in utterances for word in utterance.words or ())
    known = set(known_words)
    alike = _alike(
        (word for word, _ in words.most_common()), lambda word: without_outer_marks(word).casefold()
    )
    by_marks: list[str] = []
    by_case: list[str] = []
    for spellings in alike:
        if not known.issuperset(spellings):
            has_marks = len({spelling.casefold() for spelling in spellings}) > 1
            (by_marks if has_marks else by_case).append(" and ".join(map(repr, spellings[:3])))
    return [
        f"words differ only by {cause} in {number_of(cases, 'case')}: {examples(cases)}. {remedy}"
        for cause, cases, remedy in (
            ("punctuation", by_marks, "Each counts as a word of its own; spell them in one way."),
            ("letter case", by_case, "Each pair counts as one word; if it is two, respell one."),
        )
        if cases
    ]


def _alike(names: Iterable[str], key: Callable[[str], str]) -> list[list[str]]:
    """The sets of two or more names that have one key."""
    by_key: dict[str, list[str]] = defaultdict(list)
    for name in names:
        by_key[key(name)].append(name)
    return [group for group in by_key.values() if len(group) > 1]
