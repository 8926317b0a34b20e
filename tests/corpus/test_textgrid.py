import pytest
from corpus.test_folder import textgrid

from vtlnkit.corpus.textgrid import Interval, read_tiers
from vtlnkit.errors import UserError

LABELS = [
    "the next item [laughs] is stew",
    'intervals [2]: text = "IntervalTier" ! 5',
    'xmin = 1e-05\n"\n3',
    "item [1]:",
]


def labels_of(tree, text):
    (tier,) = read_tiers(tree({"a.TextGrid": text}) / "a.TextGrid")
    return [interval.text for interval in tier.intervals]


@pytest.mark.parametrize("command", ["Save as text file", "Save as short text file"])
def test_what_praat_saves_is_read_whatever_its_labels_say(tmp_path, command):
    call = pytest.importorskip("parselmouth.praat").call
    grid = call("Create TextGrid", -0.5, 4.0, "ben clicks", "clicks")
    for number, label in enumerate(LABELS, start=1):
        if number < len(LABELS):
            call(grid, "Insert boundary", 1, number)
        call(grid, "Set interval text", 1, number, label)
    call(grid, "Insert point", 2, 1e-5, "points [1]: é")
    call(grid, command, str(tmp_path / "a.TextGrid"))
    ben, clicks = read_tiers(tmp_path / "a.TextGrid")
    assert ben.intervals == tuple(Interval(n, n + 1, label) for n, label in enumerate(LABELS))
    assert (ben.start, ben.end) == (-0.5, 4.0)
    assert clicks.intervals == (Interval(1e-5, 1e-5, "points [1]: é"),)


@pytest.mark.parametrize("short", [False, True])
def test_quotes_that_a_script_did_not_double(tree, short):
    text = textgrid({"s": [(0, 1, "X"), (1, 2, "two")]}, short=short)
    assert labels_of(tree, text.replace('"X"', '"say "one" now"')) == ['say "one" now', "two"]


def test_intervals_beyond_the_stated_number_are_not_lost(tree):
    text = textgrid({"s": [(0, 1, "one"), (1, 2, "two")]})
    assert labels_of(tree, text.replace("size = 2", "size = 1")) == ["one", "two"]


def test_comments_and_several_values_on_a_line(tree):
    text = '"ooTextFile"\n"TextGrid"\n0 2 ! "x" 5\n<exists> 1 tier\n"IntervalTier" "s" 0 2 2\n'
    assert labels_of(tree, text + '0 1 "one" 1 2 "two"\n') == ["one", "two"]


def test_a_fault_is_given_its_line(tree):
    text = textgrid({"s": [(0, 1.5, "one")]}).replace("1.5", "1.5s")
    with pytest.raises(UserError, match=r"line 17: .* '1\.5s' is not a number"):
        labels_of(tree, text)
