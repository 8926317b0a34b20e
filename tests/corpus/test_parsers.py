"""Every parser reads back what was written, and meets any bytes with a result or a UserError."""

import csv
import io
import shlex
from contextlib import suppress
from dataclasses import astuple

import pytest
import yaml
from corpus.parser_samples import AUDIO_KINDS, SAMPLES, SYNTAX, encoded, samples_of, utterances
from corpus.test_folder import textgrid
from hypothesis import given
from hypothesis import strategies as st

from vtlnkit.corpus.formant_table import read_formant_table
from vtlnkit.corpus.load import load_corpus
from vtlnkit.corpus.readers.kaldi import parse_entry
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.table import read_table
from vtlnkit.corpus.text import read_text
from vtlnkit.corpus.textgrid import read_tiers
from vtlnkit.errors import UserError
from vtlnkit.language.lexicon import read_lexicon
from vtlnkit.recipe.document import parse_yaml
from vtlnkit.recipe.load import load_any_recipe


def texts(extra):
    return st.text("abeENOnoéŠßİЖ七여ع𐐀" + extra, min_size=1, max_size=8)


WORDS = st.builds(
    lambda parts, mark: mark.join(parts),
    st.lists(texts("07"), min_size=1, max_size=2),
    st.sampled_from("_'-"),
)
SENTENCES = st.lists(WORDS, min_size=1, max_size=4).map(tuple)
SAVING = st.tuples(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]), st.sampled_from(["\n", "\r\n"])
)


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    """Hypothesis reuses a fixture for all its examples, so each test has a subfolder to refill."""
    root = tmp_path_factory.mktemp("parsers")

    def save(name, content, saving=("utf-8", "\n")):
        if not isinstance(content, str | bytes):
            content = "\n".join(content)
        if isinstance(content, str):
            content = content.replace("\n", saving[1]).encode(saving[0])
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
        return root / name

    return save


def spoken(path):
    return {each.id: (each.speaker, each.words) for each in utterances(path)}


def as_csv(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


@given(texts(" \t\n#,"), SAVING)
def test_text_reads_back(save, text, saving):
    assert read_text(save("text", text, saving)) == text


@given(st.dictionaries(WORDS, st.lists(SENTENCES, min_size=1, unique=True), min_size=1), SAVING)
def test_a_lexicon_reads_back(save, lexicon, saving):
    lines = (
        f"{word}{f'({n})' * (n > 1)} {' '.join(phones)}"
        for word, variants in lexicon.items()
        for n, phones in enumerate(variants, 1)
    )
    assert read_lexicon(save("dic", lines, saving)) == {w: tuple(v) for w, v in lexicon.items()}


@given(st.lists(st.tuples(WORDS, texts(' ,;|"\n').map(str.strip))), st.sampled_from(",;\t|"))
def test_a_table_reads_back(save, rows, delimiter):
    path = save("table.csv", as_csv([("Key (unit)", "the value"), *rows], delimiter))
    table = read_table(path, known={}, required=["key", "the_value"])
    assert [tuple(row.cells.values()) for row in table.rows] == rows


@given(st.lists(st.tuples(WORDS, WORDS, st.floats(50, 999), st.floats(999, 9999)), min_size=1))
def test_a_formant_table_reads_back(save, rows):
    cells = [[str(cell).replace(".", ",") for cell in row] for row in rows]
    path = save("formants.csv", as_csv([("Speaker", "Vowel", "F1 (Hz)", "f2"), *cells], ";"))
    assert [(t.speaker, t.vowel, *t.formants) for t in read_formant_table(path)] == rows


@given(st.dictionaries(WORDS, st.tuples(WORDS, SENTENCES), min_size=1), SAVING)
def test_a_corpus_reads_back_in_each_layout(save, corpus, saving):
    rows = [(key, speaker, " ".join(words)) for key, (speaker, words) in corpus.items()]
    save("kaldi/text", (f"{key} {text}" for key, _, text in rows), saving)
    save("kaldi/utt2spk", (f"{key}\t{speaker}" for key, speaker, _ in reversed(rows)), saving)
    assert spoken(save("kaldi/wav.scp", (f"{key} a.wav" for key in corpus), saving)) == corpus
    save("sphinx/a.transcription", (f"<s> {text} </s> ({key})" for key, _, text in rows), saving)
    assert spoken(save("sphinx/a.fileids", (f"{s}/{key}" for key, s, _ in rows), saving)) == corpus
    table = [("path", "speaker", "text"), *((f"{key}.wav", *rest) for key, *rest in rows)]
    assert spoken(save("manifest.csv", as_csv(table), saving)) == corpus


@given(st.lists(st.tuples(texts("\"'"), st.integers(0, 9999), st.integers(1, 9999)), min_size=1))
def test_a_tsv_of_stretches_with_no_quoting_reads_back(save, rows):
    lines = (f"a.wav\ts\t{text} x\t{first / 8}\t{length / 8}" for text, first, length in rows)
    path = save("stretches.tsv", ["path\tspeaker\ttext\toffset\tduration", *lines])
    spec = CorpusSpec(corpus="csv", path=path, clean_transcripts=False)
    found = load_corpus(spec, cache=path.parent).utterances
    assert [(u.words[0], 8 * u.start, 8 * (u.end - u.start)) for u in found] == rows


@given(st.lists(texts(' "=\n[]').map(str.strip).filter(bool), min_size=1), st.booleans(), SAVING)
def test_a_textgrid_reads_back(save, labels, short, saving):
    intervals = [(n / 8, (n + 1) / 8, label) for n, label in enumerate(labels)]
    (tier,) = read_tiers(save("a.TextGrid", textgrid({"s": intervals}, short=short), saving))
    assert [astuple(interval) for interval in tier.intervals] == intervals


@given(texts(" '\"/.()"), st.sampled_from(["cat", "flac -cds", "sph2pipe -f wav -p"]))
def test_a_file_in_a_usual_pipe_reads_back(name, program):
    assert parse_entry("", f"{program} {shlex.quote(name)} |") == (name, None)


@given(
    st.recursive(
        texts(" :#-07") | st.sampled_from(["NO", "on", "007", "1e-3", "null", "~"]),
        lambda inner: st.lists(inner) | st.dictionaries(WORDS, inner),
        max_leaves=8,
    )
)
def test_yaml_reads_back(data):
    assert parse_yaml(yaml.safe_dump(data, allow_unicode=True), "a.yaml").data == data


@given(st.lists(st.integers(-32768, 32767), min_size=1), st.sampled_from(AUDIO_KINDS))
def test_audio_reads_back(save, samples, kind):
    path = save(f"audio/{hash((*samples, kind))}.wav", encoded(samples, kind))
    assert (samples_of(path) * 32768).tolist() == samples


SCRAPS = st.binary(max_size=4) | st.sampled_from(SYNTAX).map(str.encode)


@st.composite
def spoilt(draw, clean):
    """Random bytes seldom get past a parser's first check, so most are edits of a valid file."""
    if draw(st.integers(0, 4)) == 4:
        return draw(st.binary())
    data = bytearray(clean)
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.sampled_from(range(len(data) + 1)))
        scrap = draw(SCRAPS)
        data[start : start + draw(st.sampled_from([len(scrap), 0, 1, 5, len(data)]))] = scrap
    return bytes(data)


@pytest.mark.parametrize("kind", SAMPLES)
def test_any_bytes_give_a_result_or_a_user_error(save, unused, kind):
    read, files = SAMPLES[kind]
    files = {n: each.encode() if isinstance(each, str) else each for n, each in files.items()}

    def read_files(contents):
        first, *_ = [save(f"any {kind}/{name}", content) for name, content in contents.items()]
        read(first)

    @given(st.sampled_from(list(files)), st.data())
    def survives(name, data):
        with suppress(UserError):
            read_files(files | {name: data.draw(spoilt(files[name]))})

    read_files(files)
    survives()


def test_an_include_whose_name_is_too_long_for_a_file(save):
    with pytest.raises(UserError, match="neither a file nor"):
        load_any_recipe(save("long.yaml", f"include: [{'a' * 5000}]"))
