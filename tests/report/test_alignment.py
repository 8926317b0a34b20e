import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vtlnkit.report.alignment import align, count_errors

sentences = st.lists(st.sampled_from(["a", "A", "bee", "BEE", "sea", "7"]), max_size=14)


def edit_distance(reference, hypothesis):
    row = list(range(len(hypothesis) + 1))
    for i, said in enumerate(reference, 1):
        above, row = row, [i]
        for j, heard in enumerate(hypothesis, 1):
            differ = said.lower() != heard.lower()
            row.append(min(above[j] + 1, row[-1] + 1, above[j - 1] + differ))
    return row[-1]


@settings(max_examples=200)
@given(sentences, sentences)
def test_errors_match_a_plain_dynamic_programme(reference, hypothesis):
    assert count_errors(reference, hypothesis).errors == edit_distance(reference, hypothesis)


@given(sentences, sentences)
def test_alignment_spells_both_sentences_and_shows_the_counted_errors(reference, hypothesis):
    columns = align(reference, hypothesis)
    assert [column.reference for column in columns if column.reference] == reference
    assert [column.hypothesis for column in columns if column.hypothesis] == hypothesis
    kinds, counts = [column.kind for column in columns], count_errors(reference, hypothesis)
    assert kinds.count("substitution") == counts.substitutions
    assert kinds.count("deletion") == counts.deletions
    assert kinds.count("insertion") == counts.insertions


@pytest.mark.parametrize(
    ("reference", "hypothesis", "expected"),
    [
        ("a b c", "a x c", (1, 0, 0)),
        ("a b", "", (0, 2, 0)),
        ("", "a", (0, 0, 1)),
        ("", "", (0, 0, 0)),
        ("Straße", "STRASSE", (0, 0, 0)),
    ],
)
def test_kinds_of_error(reference, hypothesis, expected):
    counts = count_errors(reference.split(), hypothesis.split())
    assert (counts.substitutions, counts.deletions, counts.insertions) == expected
