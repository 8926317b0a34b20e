import pytest

from vtlnkit.corpus.table import parse_number, read_table
from vtlnkit.errors import UserError


@pytest.fixture
def read(tree):
    known = {"speaker": ("talker",), "f1": ()}
    return lambda text: read_table(tree({"t": text}) / "t", known=known, required=["speaker"])


@pytest.mark.parametrize(
    "text",
    [
        "speaker,f1\nann,512.5\n",
        "Talker;F1 (Hz)\nann;512,5\n",
        'SPEAKER\tF1 [Hz]\n"ann"\t512.5',
        "sep=;\nSpeaker\nMeasured in 2020, twice;\n\nspeaker;f1;\n;;\nann;512,5;\n",
        '"speaker", "f1"\n# a note, with a comma\n ann , "512,5"\nspeaker,f1\n',
    ],
)
def test_spreadsheet_forms_agree(read, text):
    (row,) = read(text).rows
    assert set(row.cells) == {"speaker", "f1"}
    assert (row.cells["speaker"], parse_number(row.cells["f1"])) == ("ann", 512.5)


def test_rows_know_their_lines_and_short_ones_are_padded(read):
    rows = read('title\nspeaker,Other Note\nann,"two\nlines"\n\nbob\n').rows
    assert [(row.line, row.cells["other_note"]) for row in rows] == [(3, "two\nlines"), (6, "")]


def test_a_lone_quote_is_text_between_tabs(read):
    rows = read('speaker\tsaid\nann\t"Hello\nbob\tbye\n').rows
    assert [row.cells["said"] for row in rows] == ['"Hello', "bye"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ann,500\n", "no header line.*speaker"),
        ("speaker,f1\nann,512,5\n", "line 2: 3 cells under 2"),
        ("speaker,f1,F1\nann,1,2\n", "two columns are called f1"),
        ('speaker,f1\n"ann,1\nbob,2\n', "line 2: .*double quote"),
    ],
)
def test_faults_name_their_line(read, text, cause):
    with pytest.raises(UserError, match=cause):
        read(text)


@pytest.mark.parametrize("text", ["", "NA", "nan", "inf", "1e999", "1_2", "1,234.5"])
def test_not_numbers(text):
    assert parse_number(text) is None


def test_a_long_run_of_digits_is_judged_at_once():
    # A pattern that could split the run in any place would take hours.
    assert parse_number("9" * 1_000_000 + "x") is None


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ('[\n  {\n    "path": "a"\n  },\n  {"path": "b"}\n]\n', [2, 5]),
        ('// exported\n{"path": "a"},\n{"path": "b"},\n', [2, 3]),
        ("```csv\npath\na\nb\n```\n", [3, 4]),
    ],
    ids=["a JSON array", "JSON lines with commas", "a Markdown fence"],
)
def test_wrappings_around_the_rows(tree, text, lines):
    table = read_table(tree({"t": text}) / "t", known={}, required=["path"])
    assert [(row.line, row.cells["path"]) for row in table.rows] == [
        (lines[0], "a"),
        (lines[1], "b"),
    ]


def test_a_line_of_brackets_is_no_header(tree):
    # The search for a unit in it once took minutes.
    with pytest.raises(UserError, match="no header line"):
        read_table(tree({"t": "a" + "(" * 100_000}) / "t", known={}, required=["path"])


def test_a_number_typed_in_full_width():
    assert parse_number("\uff0d\uff11\uff0e\uff15") == -1.5
