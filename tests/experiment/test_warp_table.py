"""What is said of the rows of a table of warps that have no effect."""

import pytest


@pytest.fixture
def table(bench):
    """A table with a row for each speaker of the training set and of both tests."""
    sets = ("train", "women", "children")
    speakers = dict.fromkeys(row["speaker"] for name in sets for row in bench.rows(name))
    path = bench.root / "warps.csv"
    path.write_text("speaker,alpha\n" + "".join(f"{name},0.9\n" for name in speakers))
    bench.add_system("listed: {warp_table: warps.csv}")
    bench.add_system("again: {warp_table: warps.csv, decode: {insertion_penalty: 1}}")
    return path


def warnings_about(table, bench, *flags):
    lines = bench.run("--dry-run", *flags, command="run").stderr.splitlines()
    return [line for line in lines if table.name in line]


def append(table, name):
    """Returns the number of the new line."""
    table.write_text(f"{table.read_text()}{name},0.8\n")
    return len(table.read_text().splitlines())


@pytest.mark.parametrize("flags", [(), ("--test", "children")])
def test_rows_of_other_tests_and_of_the_training_set_are_expected(bench, table, flags):
    assert warnings_about(table, bench, *flags) == []


@pytest.mark.parametrize("flags", [(), ("--system", "listed")])
def test_a_row_about_nobody_is_reported_once(bench, table, flags):
    line = append(table, "nobody")
    (said,) = warnings_about(table, bench, *flags)
    assert f"line {line}: 'nobody' is no speaker or utterance" in said
    assert "The same goes" not in said


def test_an_utterances_row_counts_only_if_its_speaker_has_none(bench, table):
    rows = [{**row, "id": f"u{n}"} for n, row in enumerate(bench.rows("children"))]
    bench.write_rows("children", rows)
    speaker = rows[0]["speaker"]
    lines = [append(table, row["id"]) for row in rows if row["speaker"] == speaker]
    (said,) = warnings_about(table, bench)
    assert f"line {lines[0]}: 'u0' is an utterance whose speaker has a row too" in said
    bench.edit(table.name, f"{speaker},0.9\n", "")
    assert warnings_about(table, bench) == []


def test_a_row_without_a_name_is_refused(bench, table):
    line = append(table, "")
    assert f"line {line}: names nobody" in bench.run("--dry-run", command="run", status=1).stderr
