"""ELAN's annotation files (EAF 2 and 3).

An annotation either names two time slots, or refers to an annotation of its parent tier and shares
that one's time. A tier may state its participant, and its type often states its role.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element, ParseError, fromstring

from vtlnkit.corpus.text import read_text
from vtlnkit.corpus.textgrid import Interval, Tier
from vtlnkit.corpus.transcripts.tier_names import parse_tier_name
from vtlnkit.corpus.transcripts.tiers import SpeakerTier, transcript_of_tiers
from vtlnkit.corpus.transcripts.transcript import Transcript, parse_time
from vtlnkit.errors import UserError
from vtlnkit.unused import say_unused

_Span = tuple[float, float]
_REMEDY = "Open it in ELAN, and save it again."


def read_elan(path: Path, audio: Path, wanted: Sequence[str]) -> Transcript:
    """Times are those of the recording `audio`. `wanted` names the tiers of speech."""
    document = _parsed(path)
    offset = _time_origin(path, document, audio)
    slots = {
        slot.get("TIME_SLOT_ID"): _seconds(path, value) + offset
        for slot in document.iter("TIME_SLOT")
        if (value := slot.get("TIME_VALUE")) is not None
    }
    elements = {tier.get("TIER_ID", ""): tier for tier in document.iter("TIER")}
    if len(elements) < len(list(document.iter("TIER"))):
        raise UserError(f"{path}: two tiers have the same name. {_REMEDY}")
    parents = {name: tuple(_parents(name, elements)) for name in elements}
    spans: dict[str | None, _Span] = {}
    tiers, untimed = {}, {}
    for name in sorted(elements, key=lambda name: len(parents[name])):
        tiers[name], untimed[name] = _tier(name, elements[name], slots, spans)
    described = [_described(tiers[name], parents[name], elements) for name in elements]
    transcript = transcript_of_tiers(described, wanted)
    spoken = {passage.tier for passage in transcript.passages}
    for name, texts in untimed.items():
        if texts and (name in spoken or not parents[name]):
            say_unused(
                path,
                f"the tier {name!r} has {len(texts):,} annotations without a time, such as "
                f"{texts[0][:40]!r}, which are left out",
                "Give them a start and an end in ELAN.",
            )
    return transcript


def _parsed(path: Path) -> Element:
    text = read_text(path).lstrip()
    # ELAN writes no DOCTYPE, and the entities of one could blow a small file up.
    if "<!DOCTYPE" in text:
        raise UserError(f"{path}: has a DOCTYPE, so it is not a file of ELAN's. {_REMEDY}")
    try:
        document = fromstring(text)
    except ParseError as error:
        cause = str(error).partition(":")[0]
        raise UserError(
            f"{path}, line {error.position[0]}: the XML is damaged ({cause}). {_REMEDY}"
        ) from None
    if document.tag != "ANNOTATION_DOCUMENT":
        raise UserError(f"{path}: is XML, but not an annotation file of ELAN's. {_REMEDY}")
    return document


def _seconds(path: Path, milliseconds: str) -> float:
    if ":" in milliseconds or (value := parse_time(milliseconds.removeprefix("-"))) is None:
        raise UserError(f"{path}: {milliseconds[:40]!r} is not a time in milliseconds. {_REMEDY}")
    return (-value if milliseconds.startswith("-") else value) / 1000


def _time_origin(path: Path, document: Element, audio: Path) -> float:
    """Where in the recording ELAN's time starts, which is not zero after synchronising media."""
    origins = {}
    for media in document.iter("MEDIA_DESCRIPTOR"):
        name = unquote(media.get("MEDIA_URL", "")).replace("\\", "/").rpartition("/")[2]
        origins[name.casefold()] = _seconds(path, media.get("TIME_ORIGIN") or "0")
    if audio.name.casefold() in origins:
        return origins[audio.name.casefold()]
    if len(set(origins.values())) > 1:
        raise UserError(
            f"{path}: its media start at different times, and none is called {audio.name}. Give "
            "the recording the name that it has in ELAN, or link it there."
        )
    return next(iter(origins.values()), 0.0)


def _parents(name: str, elements: Mapping[str, Element]) -> Iterator[str]:
    seen = {name}
    while (name := elements[name].get("PARENT_REF", name)) in elements and name not in seen:
        seen.add(name)
        yield name


def _tier(
    name: str, element: Element, slots: Mapping[str | None, float], spans: dict[str | None, _Span]
) -> tuple[Tier, list[str]]:
    """The tier, and its texts that have no time. Adds each annotation's time to `spans`, by its id.

    Annotations that divide a stretch without times of their own, as words do, become one interval.
    """
    texts: dict[_Span, list[str]] = defaultdict(list)
    untimed: list[str] = []
    start, waiting = None, list[Element]()
    for annotation in element.iterfind("ANNOTATION/*"):
        waiting.append(annotation)
        if "ANNOTATION_REF" in annotation.attrib:
            span = spans.get(annotation.get("ANNOTATION_REF"))
        else:
            if (first := slots.get(annotation.get("TIME_SLOT_REF1"))) is not None:
                untimed += map(_text, waiting[:-1])
                start, waiting = first, [annotation]
            if (end := slots.get(annotation.get("TIME_SLOT_REF2"))) is None:
                continue
            span = None if start is None else (round(max(start, 0), 6), round(max(end, 0), 6))
        if span is None:
            untimed += map(_text, waiting)
        else:
            texts[span] += map(_text, waiting)
            spans |= {found.get("ANNOTATION_ID"): span for found in waiting}
        start, waiting = None, []
    intervals = (Interval(*span, " ".join(filter(None, texts[span]))) for span in sorted(texts))
    return Tier(name, tuple(intervals)), list(filter(None, [*untimed, *map(_text, waiting)]))


def _text(annotation: Element) -> str:
    return (annotation.findtext("ANNOTATION_VALUE") or "").strip()


def _described(
    tier: Tier, parents: tuple[str, ...], elements: Mapping[str, Element]
) -> SpeakerTier:
    speaker, role = parse_tier_name(tier.name)
    tier_type = elements[tier.name].get("LINGUISTIC_TYPE_REF", "")
    if role == "unstated" and tier_type and not tier_type.startswith("default"):
        role = parse_tier_name(tier_type).role
    if parents:
        speaker = parse_tier_name(parents[-1]).speaker or speaker
    stated = (elements[name].get("PARTICIPANT", "").strip() for name in (tier.name, *parents))
    # FLEx writes the stars, and ELAN's importers the word.
    known = (name for name in stated if name.casefold() not in ("", "***", "unknown"))
    return SpeakerTier(tier, next(known, speaker), role, parents)
