"""Write a table as LaTeX that a paper can `\\input`."""

import re
from collections.abc import Sequence

from vtlnkit.report.sheet import Cell, Sheet
from vtlnkit.report.text import printable

# More columns than this continue in a second table, so that each fits an article's page.
_MOST_FIGURE_COLUMNS = 6
_MOST_LINES_IN_A_FLOAT = 44
_MOST_COLUMNS_WITH_DETAIL_BESIDE = 2
_LONG_TEXT = 24
# pdfLaTeX stops at these letters of the IPA, and the default font of XeLaTeX leaves them blank.
_TIPA = {
    **{"ɑ": "scripta", "ɒ": "turnscripta", "ɐ": "turna", "ɔ": "openo", "ʌ": "turnv"},  # noqa: RUF001
    **{"ə": "schwa", "ɚ": "rhookschwa", "ɘ": "reve", "ɵ": "baro", "ɤ": "ramshorns"},
    **{"ɛ": "epsilon", "ɜ": "revepsilon", "ɝ": "rhookrevepsilon", "ɞ": "closerevepsilon"},
    **{"ɪ": "sci", "ɨ": "bari", "ʏ": "scy", "ʊ": "upsilon", "ʉ": "baru", "ɯ": "turnm"},  # noqa: RUF001
    **{"ɶ": "scoelig", "ɹ": "turnr", "ː": "lengthmark"},  # noqa: RUF001
}
_TIPA_COMMANDS = {letter: rf"{{\text{name}}}" for letter, name in _TIPA.items()}
_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    # After the end of a row, a bare bracket or star would be read as an argument of it.
    | {character: f"{{{character}}}" for character in "[]*"}
    | _TIPA_COMMANDS
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "\N{EN DASH}": "--",
        "\N{DAGGER}": r"\dag{}",
        "\N{PLUS-MINUS SIGN}": r"$\pm$",
        "\N{EMPTY SET}": r"$\emptyset$",
        "\N{REPLACEMENT CHARACTER}": "?",
    }
)
_MARKS = {"*": "*", "\N{DAGGER}": r"\dagger", "\N{SECTION SIGN}": r"\S"}


def latex_table(sheet: Sheet) -> str:
    """A `table` with a caption and the label `tab:<name>`, or a `longtable` if it is long."""
    names, figures = range(sheet.text_columns), range(sheet.text_columns, len(sheet.header))
    starts = range(0, max(1, len(figures)), _MOST_FIGURE_COLUMNS)
    label = re.sub(r"[^A-Za-z0-9]+", "-", sheet.name)
    tables = []
    for start in starts:
        caption = "Continued." if start else sheet.caption
        title = rf"\caption{{{escaped(caption)}}}" + (rf"\label{{tab:{label}}}" * (not start))
        tables.append(_table(sheet, [*names, *figures[start:][:_MOST_FIGURE_COLUMNS]], title))
    body = "\n".join(tables)
    packages = "booktabs" + ",longtable" * (r"\begin{longtable}" in body)
    packages += ",tipa" * any(command in body for command in _TIPA_COMMANDS.values())
    return f"% Needs \\usepackage{{{packages}}}.\n{body}"


def escaped(text: str) -> str:
    """LaTeX that prints the text as it is. Scripts other than Latin need XeLaTeX or LuaLaTeX."""
    latex = re.sub("-(?=-)", "-\0", printable(text)).translate(_ESCAPES).replace("\0", "{}")
    # The tilde of a nasal vowel follows its letter in Unicode, and precedes it in LaTeX.
    return re.sub(r"(\{\\text[a-z]+\}|\w)\N{COMBINING TILDE}", r"\\~{\1}", latex)


def _table(sheet: Sheet, columns: Sequence[int], title: str) -> str:
    header, *rows = ([row[column] for column in columns] for row in (sheet.header, *sheet.rows))
    detailed = sum(any(row[column].detail for row in rows) for column in range(len(columns)))
    beneath = detailed > _MOST_COLUMNS_WITH_DETAIL_BESIDE
    head = [r"\toprule", *_lines(header, sheet.text_columns, beneath=True), r"\midrule"]
    body = [line for row in rows for line in _lines(row, sheet.text_columns, beneath=beneath)]
    layout = "".join(_alignment(sheet, column) for column in columns)
    size = r"\footnotesize\setlength{\tabcolsep}{4pt}" if len(columns) > 4 else r"\small"
    wrapped = sum(max(len(cell.text) for cell in row) // _LONG_TEXT for row in rows)
    if len(body) + wrapped > _MOST_LINES_IN_A_FLOAT:
        lines = [f"{{{size}", rf"\begin{{longtable}}{{{layout}}}", rf"{title}\\", *head]
        lines += [r"\endfirsthead", *head, r"\endhead", *body, r"\bottomrule", r"\end{longtable}}"]
    else:
        lines = [r"\begin{table}[htbp]", r"\centering", title, r"\smallskip", size]
        lines += [rf"\begin{{tabular}}{{{layout}}}", *head, *body, r"\bottomrule"]
        lines += [r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def _alignment(sheet: Sheet, column: int) -> str:
    if column >= sheet.text_columns:
        return "r"
    is_long = any(len(row[column].text) > _LONG_TEXT for row in sheet.rows)
    return r"p{0.27\linewidth}" if is_long else "l"


def _lines(row: Sequence[Cell], text_columns: int, *, beneath: bool) -> list[str]:
    """A row. With `beneath`, the cells' details get a line of their own."""
    texts = [_text(cell, is_figure=column >= text_columns) for column, cell in enumerate(row)]
    details = [cell.detail and rf"{{\scriptsize {_with_minus(cell.detail)}}}" for cell in row]
    if beneath and any(details):
        return [" & ".join(texts) + r" \\[-2pt]", " & ".join(details) + r" \\[2pt]"]
    return [" & ".join(f"{a} {b}".strip() for a, b in zip(texts, details, strict=True)) + r" \\"]


def _text(cell: Cell, *, is_figure: bool) -> str:
    text = _with_minus(cell.text) if is_figure else escaped(cell.text)
    text = rf"\textbf{{{text}}}" if cell.bold else text
    if not cell.mark:
        return text
    raised = "$^{" + "".join(_MARKS[sign] for sign in cell.mark) + "}$"
    # A mark stands before its figure, so that the column's decimal points stay in line.
    return raised + text


def _with_minus(figures: str) -> str:
    return re.sub(r"(?<![\w}-])-(?=\d)", "$-$", escaped(figures).replace("{[}-", "{[}$-$"))
