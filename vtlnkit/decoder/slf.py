"""Lattices in HTK's Standard Lattice Format (Young et al., The HTK Book), out and in."""

import math
import re
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import numpy as np

from vtlnkit.corpus.text import read_text
from vtlnkit.decoder.lattice import LATTICE_ARC, Lattice, Weights
from vtlnkit.errors import UserError

_NO_WORD = "!NULL"
_MARKERS = {_NO_WORD, "!SENT_START", "!SENT_END", "!ENTER", "!EXIT", "<s>", "</s>"}
_SHORT_NAMES = {
    **{"NODES": "N", "LINKS": "L", "START": "S", "END": "E", "WORD": "W", "time": "t"},
    **{"var": "v", "acoustic": "a", "language": "l", "ngram": "n"},
}
# A quote that never closes is part of the word, as in 'em.
_FIELD = re.compile(
    r"""\s*(\w+)=(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|((?:[^\s\\]|\\.)+))(?=\s|$)"""
)
_ESCAPE = re.compile(rb"\\([0-3][0-7][0-7]|.)", re.DOTALL)
_LONGEST_LINE = 20_000
_LARGEST = 1e9


def slf_text(lattice: Lattice, utterance: str, frame_shift: float = 0.01) -> str:
    """Words stand on the links, and a pause is `!NULL`. `frame_shift` is in seconds.

    `a`, `l` and `r` are the acoustic, language and pronunciation scores, in natural logs.
    """
    weight, penalty = lattice.weights
    words = [*map(_escaped, lattice.words), _NO_WORD]
    lines = [
        "VERSION=1.0",
        f"UTTERANCE={_escaped(utterance)}",
        f"lmscale={float(weight)} wdpenalty={0.0 - penalty}",
        *([] if lattice.complete else ["partial=1"]),
        f"N={len(lattice.frames)} L={len(lattice.arcs)}",
    ]
    for node, frame in enumerate(lattice.frames.tolist()):
        lines.append(f"I={node} t={round(frame * frame_shift, 6)}")
    for link, arc in enumerate(lattice.arcs.tolist()):
        source, target, word, variant, acoustic, language, pronunciation = arc
        lines.append(
            f"J={link} S={source} E={target} W={words[word]} v={variant + 1} "
            f"a={acoustic:.4f} l={language:.5f} r={pronunciation:.4f}"
        )
    return "\n".join(lines) + "\n"


def _escaped(word: str) -> str:
    """HTK's escapes: a backslash before a quote or a backslash, and octal bytes for blanks."""

    def escape(character: str) -> str:
        if character == " " or not character.isprintable():
            return "".join(f"\\{byte:03o}" for byte in character.encode(errors="replace"))
        return "\\" + character if character in "\\\"'" else character

    return "\\" * (word in _MARKERS) + "".join(map(escape, word)) or '""'


def read_slf(path: Path, frame_shift: float = 0.01) -> Lattice:
    """One lattice, plain or gzipped, with its words on the links or on the nodes."""
    return parse_slf(read_text(path), str(path), frame_shift)


class _Fields:
    """The fields of a line, or of the whole header."""

    def __init__(self, where: str) -> None:
        self.where = where
        self.values: dict[str, str] = {}

    def problem(self, cause: str) -> UserError:
        return UserError(f"{self.where}: {cause}. Correct it, or write the lattice again.")

    def read(self, line: str) -> None:
        if len(line) > _LONGEST_LINE:
            raise self.problem("the line is too long for an HTK lattice")
        position = 0
        while position < len(line):
            if not (field := _FIELD.match(line, position)):
                raise self.problem(f"{line[position:].strip()[:40]!r} is no field like name=value")
            if (name := _SHORT_NAMES.get(field[1], field[1])) in self.values:
                raise self.problem(f"{field[1]}= is given twice")
            self.values[name], position = field[field.lastindex or 0], field.end()

    def number(self, name: str, default: float | None = None) -> float:
        if name not in self.values:
            if default is None:
                raise self.problem(f"{name}= is missing")
            return default
        try:
            value = float(self.values[name])
        except ValueError:
            value = math.nan
        if not abs(value) <= _LARGEST:
            raise self.problem(f"{name}={self.values[name][:40]!r} is no number of a usable size")
        return value

    def whole(self, name: str, default: int | None = None, stop: float = math.inf) -> int:
        value = self.number(name, default)
        if value != int(value) or not 0 <= value < stop:
            below = f" below {stop}" if stop < math.inf else ""
            raise self.problem(f"{name}={value:g} should be a whole number{below}")
        return int(value)

    def word(self) -> str | None:
        if (text := self.values.get("W", _NO_WORD)) in _MARKERS:
            return None
        try:
            return _ESCAPE.sub(
                lambda match: bytes([int(match[1], 8)]) if len(match[1]) == 3 else match[1],
                text.encode(),
            ).decode()
        except UnicodeError:
            raise self.problem(f"the escapes of W={text[:40]!r} are not UTF-8") from None

    def log(self, name: str, base: float) -> float:
        """A score in natural logs. A base of 0 stands for plain probabilities."""
        if base:
            return self.number(name, 0.0) * math.log(base)
        if (probability := self.number(name, 1.0)) <= 0:
            raise self.problem(f"with base=0, {name}= must be above 0")
        return math.log(probability)


def _sections(text: str, name: str) -> tuple[_Fields, dict[int, _Fields], list[_Fields]]:
    """The header, the nodes and the links, whose numbers agree with the header's."""
    header = _Fields(name)
    lines: dict[str, list[_Fields]] = {"I": [], "J": []}
    for number, line in enumerate(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 1):
        if not (line := line.strip()) or line.startswith("#"):
            continue
        fields = _Fields(f"{name}, line {number}")
        fields.read(line)
        kind = next((kind for kind in lines if kind in fields.values), None)
        if "SUBLAT" in fields.values or (kind == "I" and "L" in fields.values):
            raise UserError(f"{fields.where}: sub-lattices are not read. Expand them with HBuild.")
        if kind:
            lines[kind].append(fields)
        elif repeated := header.values.keys() & fields.values.keys():
            raise fields.problem(f"{min(repeated)}= is given twice, but a file holds one lattice")
        else:
            header.values |= fields.values
    size, links = header.whole("N"), header.whole("L")
    nodes = {node.whole("I", stop=size): node for node in lines["I"]}
    if (
        len({link.whole("J", stop=links) for link in lines["J"]}) != links
        or len(lines["J"]) > links
    ):
        raise header.problem(f"L={links}, but the links are not J=0 to J={links - 1}, once each")
    if len(nodes) != len(lines["I"]) or 0 < len(nodes) < size:
        raise header.problem(f"N={size}, but the nodes are not I=0 to I={size - 1}, once each")
    if not nodes and size > 2 * links + 1:
        raise header.problem(f"L={links} links cannot join N={size} nodes")
    if not size:
        raise header.problem("the lattice has no nodes")
    return header, nodes or dict.fromkeys(range(size), _Fields(name)), lines["J"]


def _node_order(header: _Fields, size: int, ends: list[tuple[int, int]]) -> list[int]:
    """The nodes from the start to the end, each after all that lead to it."""
    order = list(range(size))
    if any(source >= target for source, target in ends):
        sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(order, ()))
        for source, target in ends:
            sorter.add(target, source)
        try:
            order = list(sorter.static_order())
        except CycleError:
            raise header.problem("the links form a loop, as a grammar's may") from None
    places = []
    for name, side in (("start", 1), ("end", 0)):
        free = set(order) - {link[side] for link in ends}
        if name not in header.values and len(free) > 1:
            raise header.problem(
                f"{len(free)} nodes could be the {name}, and no {name}= says which"
            )
        places.append(order.index(header.whole(name, min(free), size)))
    if places[0] > places[1]:
        raise header.problem("no path leads from the start to the end")
    return order[places[0] : places[1] + 1]


def parse_slf(text: str, name: str, frame_shift: float = 0.01) -> Lattice:
    """`name` stands in messages. Links that lie on no path from start to end are dropped."""
    header, nodes, links = _sections(text, name)
    ends = [(link.whole("S", stop=len(nodes)), link.whole("E", stop=len(nodes))) for link in links]
    order = _node_order(header, len(nodes), ends)
    base = header.number("base", math.e)
    if base < 0 or base == 1:
        raise header.problem(f"base={base:g} is no base for logarithms")
    acoustic_scale, variant_scale = header.number("acscale", 1.0), header.number("prscale", 1.0)
    # HTK's nodes have the word that ends there, and PocketSphinx's the word that begins.
    words_begin = "generated by PocketSphinx" in text[:100]

    # Node 0 is added before the start, for a word that the start node may have.
    place = {node: index for index, node in enumerate(order, 1)}
    words: dict[str, int] = {}

    def arc(source: int, target: int, link: _Fields, node: _Fields) -> tuple[float, ...]:
        spelt = link if "W" in link.values else node
        word = spelt.word()
        return (
            source,
            target,
            -1 if word is None else words.setdefault(word, len(words)),
            max(spelt.whole("v", 1) - 1, 0),
            acoustic_scale * link.log("a", base),
            link.log("l" if "l" in link.values else "n", base),
            variant_scale * link.log("r", base),
        )

    rows = [
        arc(place[source], place[target], link, nodes[source if words_begin else target])
        for link, (source, target) in zip(links, ends, strict=True)
        if source in place and target in place
    ]
    seconds = [nodes[node].number("t", 0.0) * header.number("tscale", 1.0) for node in order]
    outer = nodes[order[-1 if words_begin else 0]]
    first = 1
    if outer.word() is not None and words_begin:
        rows.append(arc(len(order), len(order) + 1, _Fields(name), outer))
        seconds.append(seconds[-1])
    elif outer.word() is not None:
        rows.append(arc(0, 1, _Fields(name), outer))
        seconds, first = [0.0, *seconds], 0

    arcs = np.array(sorted(rows, key=lambda row: row[1]), LATTICE_ARC)
    arcs["source"] -= first
    arcs["target"] -= first
    frames = np.rint(np.array(seconds) / frame_shift)
    if frames.min() < 0 or frames.max() > _LARGEST:
        raise header.problem("a node's time is negative or too large")
    if (frames[arcs["source"]] > frames[arcs["target"]]).any():
        raise header.problem("a link ends before it starts")
    weights = Weights(header.number("lmscale", 1.0), 0.0 - header.log("wdpenalty", base))
    complete = not header.whole("partial", 0)
    lattice = Lattice(tuple(words), frames.astype(np.int32), arcs, weights, complete)
    try:
        return lattice.restricted(np.ones(len(arcs), np.bool_))
    except ValueError:
        raise header.problem("no path leads from the start to the end") from None
