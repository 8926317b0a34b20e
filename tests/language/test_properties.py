"""What is written is read back, and damaged text gives a result or a UserError."""

import io
import random
from contextlib import suppress

import numpy as np
import pytest

from vtlnkit.errors import UserError
from vtlnkit.language.arpa import read_ngram_table, read_ngrams
from vtlnkit.language.arpa_writing import write_arpa
from vtlnkit.language.lexicon import read_lexicon
from vtlnkit.language.ngram_table import NgramRows, table_from_rows
from vtlnkit.language.ngrams import NgramModel
from vtlnkit.language.training import NgramSettings, train_ngrams
from vtlnkit.language.unknown_words import pronounce_unknown, unknown_words_text

ARPA = (
    "\\data\\\nngram 1=4\nngram 2=3\nngram 3=2\n\n\\1-grams:\n-1 </s>\n-99 <s> -1\n-2\tno\t0.5\n"
    "-1 é\n\n\\2-grams:\n-3 <s> no -0.1\n-1e-2 no é -2\n-.5 é é\n\n\\3-grams:\n-0.2 <s> no </s>\n"
    "-1 é no no\n\\end\\\n"
)
LEXICON = ";;; a\n<unk> spn\nA\t1\t0.5\t1\t1\tAH0\nA(2) [a] EY # b\nNO\tN OW\nné e\tN 0.5\n"
TEXT = "u1 The cat [a b] sat.\nu2 Mr. O'Dog (sic) ran!\n\nu3 <s> no </s>\nu4 1.5 -- é\nu5 A\n"
PIECES = [
    *" \t\n\r\\-.0129e<>[]{}()#;'\u00a0\u3000\u2028\x0c\x1c\u0301\u0663\u00b2",
    *["nan", "inf", "-inf", "1e999", "-1e39", "9" * 40, "<S>", "</s>", "<unk>", "[]", "(2)"],
    *["\n\\0-grams:\n", "\n\\1-grams:\n", "\n\\4-grams:\n", "\n\\end\\\n", "ngram 9=0\n"],
]


def damaged(text, rng):
    for _ in range(rng.choice([1, 1, 2, 6])):
        start, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        new = rng.choice(["", rng.choice(PIECES), rng.choice(PIECES), text[other : other + 12]])
        text = text[:start] + new + text[start + rng.choice([0, 0, 1, 1, 2, 9]) :]
    return text


def random_words(rng, letters, count):
    return sorted({"".join(rng.choices(letters, k=rng.randint(1, 4))) for _ in range(count)})


def check_arpa(path):
    model = read_ngrams(path)
    assert NgramModel.from_arrays(model.to_arrays()).digest == model.digest
    assert not np.isnan(model.log_probability(model.words))


def check_lexicon(path):
    lexicon = read_lexicon(path)
    assert all(word.strip() and all(variants) for word, variants in lexicon.items())
    for known in (lexicon, None):
        found = pronounce_unknown([f"{word}s" for word in lexicon], known)
        assert all(entry.phones for entry in found.values())
        assert unknown_words_text(found, {}).count("\n") == len(found) + 3


def check_text(path):
    for prose in (False, True):
        model = train_ngrams([path], NgramSettings(prose=prose, clean=prose))
        assert len(set(model.words)) == len(model.words)
        assert np.isfinite(model.log_probability(model.spoken_words))


@pytest.mark.parametrize(
    ("check", "text"), [(check_arpa, ARPA), (check_lexicon, LEXICON), (check_text, TEXT)]
)
def test_damaged_text_gives_a_sound_result_or_a_message(saved, check, text):
    check(saved(text))
    rng = random.Random(0)
    for _ in range(200):
        with suppress(UserError):
            check(saved(damaged(text, rng)))


@pytest.mark.parametrize("seed", range(20))
def test_a_language_model_reads_back(saved, seed):
    rng = random.Random(seed)
    words = ["<s>", "</s>", *random_words(rng, "aAé七𐐀1-.#\\\u00a0\u3000", 12)]
    orders = []
    for order in range(1, 2 + seed % 5):
        ngrams = {tuple(rng.choices(range(len(words)), k=order)) for _ in range(30)}
        ids = np.array(list(ngrams)) if order > 1 else np.arange(len(words))[:, None]
        logs = np.array([(-9 * rng.random(), rng.choice([0, rng.gauss(0, 1)])) for _ in ids])
        orders.append(NgramRows(ids, *logs.T))
    table, data = table_from_rows(words, orders), io.BytesIO()
    write_arpa(table, data, compressed=seed % 2 == 0)
    read = read_ngram_table(saved(data.getvalue()))
    assert read.words == table.words
    for name in ("prefix", "word", "log_probability", "backoff"):
        np.testing.assert_allclose(getattr(read, name), getattr(table, name), atol=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_a_lexicon_reads_back_with_any_columns_on_any_lines(saved, seed):
    rng = random.Random(seed)
    phones = random_words(rng, "aəŋ:_", 9)
    lexicon = {
        word: tuple({tuple(rng.choices(phones, k=rng.randint(1, 4))): 0 for _ in range(2)})
        for word in random_words(rng, "aAé七𐐀1-.'", 12)
    }
    columns = [[], ["1"], ["0.25"], ["1", "0.5", "1", "1.0"], ["[out]"], ["[]", "1.0"]]
    lines = [
        rng.choice([" ", "\t", "  "]).join([word, *rng.choice(columns), " ".join(variant)])
        for word, variants in lexicon.items()
        for variant in variants
    ]
    assert read_lexicon(saved("\n".join(lines))) == lexicon
