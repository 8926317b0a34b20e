"""Writing lattices in HTK's Standard Lattice Format (Young et al., The HTK Book)."""

from vtlnkit.decoder.lattice import Lattice

_NO_WORD = "!NULL"
# Readers take these for no word at all, unless they are escaped.
_MARKERS = {_NO_WORD, "!SENT_START", "!SENT_END", "!ENTER", "!EXIT", "<s>", "</s>"}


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
