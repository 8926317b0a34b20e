import pytest

from vtlnkit.unused import Unused, reporting_unused, say_unused


def test_many_lines_with_one_cause_are_one_message():
    said = []
    with reporting_unused(said.append), Unused("ages.csv") as unused:
        for line in range(2, 9):
            unused.add("is no age", "Write years.", line=line, value=f"v{line}")
        unused.add("the row is empty", "Fill it.", line=12)
    assert said == [
        "ages.csv, line 2: 'v2' is no age. Write years. The same goes for 'v3' on line 3, "
        "'v4' on line 4, 'v5' on line 5 and 3 more.",
        "ages.csv, line 12: the row is empty. Fill it.",
    ]


def test_a_file_that_is_read_twice_is_reported_once():
    said = []
    with reporting_unused(said.append):
        for _ in range(2):
            say_unused("words.txt", "it has no effect", "Remove it.")
    assert said == ["words.txt: it has no effect. Remove it."]


def test_without_a_listener_the_message_is_a_python_warning():
    with reporting_unused(print):
        pass
    with pytest.warns(UserWarning, match="words.txt, line 3: it has no effect") as caught:
        say_unused("words.txt", "it has no effect", "Remove it.", line=3)
    assert caught[0].filename == __file__
