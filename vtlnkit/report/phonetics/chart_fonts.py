"""The fonts of a printed chart, and the size of a text in them, in typographic points."""

from collections.abc import Callable, Iterable

import numpy as np
from matplotlib import font_manager
from matplotlib.textpath import TextToPath

from vtlnkit.arrays import Floats

# Matplotlib ships this font, and it has all of the IPA.
_FONT = "DejaVu Sans"


def fonts_for(letters: Iterable[str], warn: Callable[[str], None]) -> list[str]:
    """Return the usual font, and after it the installed ones that have the letters it lacks."""
    families, lacking = [], {letter for letter in letters if not letter.isspace()}
    installed = sorted(font_manager.fontManager.ttflist, key=lambda f: (f.name != _FONT, f.name))
    for font in installed:
        is_plain = font.style == "normal" and font.weight in (400, "normal")
        if lacking and is_plain and "last resort" not in font.name.casefold():
            face = font_manager.get_font(font.fname)
            if found := {letter for letter in lacking if face.get_char_index(ord(letter))}:
                families.append(font.name)
                lacking -= found
    if lacking:
        warn(
            f"No installed font has {' '.join(sorted(lacking)[:10])}, so the PDF and the PNG show "
            "boxes there. Use the SVG, or install a font such as Noto Sans."
        )
    return [*dict.fromkeys([_FONT, *families]), "sans-serif"]


def extent(text: str, size: float) -> tuple[float, float, float]:
    """Return the width, the height and the descent of a text in the current style's font."""
    font = font_manager.FontProperties(size=size)
    return TextToPath().get_text_width_height_descent(text, font, ismath=False)


def text_size(text: str, size: float) -> Floats:
    return np.array(extent(text, size)[:2])
