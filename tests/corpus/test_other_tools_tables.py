"""Formant tables as FAVE, new-fave, R and NORM write them."""

import pytest

from vtlnkit.corpus.formant_table import incomplete_speakers, read_formant_table
from vtlnkit.errors import UserError

TOKENS = [("ann", "i", 300, 2200), ("ann", "a", 700, 1100)]


@pytest.fixture
def read(tree):
    return lambda text, columns=None: read_formant_table(tree({"t": text}) / "t", columns)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("name\tsex\tvowel\tF1\tF2\tB1\tplt_vclass\tF1@20%", "{1}\tf\t{2}\t{3}\t{4}\t80\tx\t999"),
        ("F1,F2,id,label,file_name,group,speaker_num", "{3},{4},0-{0},{2},f,tier,{1}"),
        ("speaker_id,vowel_id,context,F1,F2,F1_glide", "{1},{2},hVd,{3},{4},NA"),
        ('"","speaker_id","vowel_id","F1","F2"', '"{0}","{1}","{2}",{3},{4}'),
        ("speaker_id\tvowel_id\tF1\tF2", "{0}\t{1}\t{2}\t{3}\t{4}"),
        ('"speaker" "vowel" "F1" "F2"', '"{0}" "{1}" "{2}" {3} {4}'),
        ("speaker vowel F1 F2", "{0}   {1} {2}  {3} {4}"),
        ("Speaker\tVowel/Frame\tF1\tF2\tF1 (glide)\tF2 (glide)", "{1}\t{2}\t{3}\t{4}\t999\t"),
        ("speaker,vowel,F1 (Bark),F1 (Hz),F2 [glide],F2 [nucleus]", "{1},{2},3,{3},999,{4}"),
        ("name,speaker,phone,vowel,f1,f2", "x.wav,{1},X1,{2},{3},{4}"),
    ],
)
def test_the_usual_headings(read, header, row):
    tokens = read("\n".join([header, *(row.format(n, *t) for n, t in enumerate(TOKENS, 1))]))
    assert [(t.speaker, t.vowel, *t.formants) for t in tokens] == TOKENS
    assert tokens[0].group in (None, "woman")


def test_new_fave_numbers_the_speakers_of_each_file(read):
    tokens = read("F1,F2,label,file_name,speaker_num\n300,900,u,ann,1\n310,950,u,ben,1\n")
    assert [token.speaker for token in tokens] == ["ann-1", "ben-1"]


def test_the_user_names_the_columns_where_no_guess_is_safe(read):
    table = "who,speaker,vowel,F1 (20%),F1 (50%),F2_50\nann,left,i,280,300,2200\n"
    with pytest.raises(UserError, match=r"column\(s\) f1, f2; the nearest is 'who,.*`columns`"):
        read(table)
    (token,) = read(table, {"speaker": "who", "F1": "f1 (50%)", "f2": "F2_50"})
    assert (token.speaker, token.formants) == ("ann", (300, 2200))
    with pytest.raises(UserError, match=r"column\(s\) F2_80"):
        read(table, {"f1": "F1 (50%)", "f2": "F2_80"})
    with pytest.raises(UserError, match="no column 'f9' to name"):
        read(table, {"f9": "who"})


def test_a_glide_never_stands_in_for_the_nucleus(read):
    (token,) = read("speaker,vowel,F1,F2,F3 (glide)\na,i,300,2200,2900\n")
    assert token.formants == (300, 2200)


def test_a_missing_f3_matters_only_where_it_is_needed(read):
    tokens = read("speaker,vowel,f1,f2,f3\na,i,300,2200,\nb,i,300,,2900\nc,i,300,2200,2900\n")
    assert (incomplete_speakers(tokens), incomplete_speakers(tokens, 2)) == (["a", "b"], ["b"])
