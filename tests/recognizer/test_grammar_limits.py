import pytest

from vtlnkit.errors import UserError
from vtlnkit.language.ngrams import NgramModel
from vtlnkit.language.unknown_words import Pronounced
from vtlnkit.recognizer import grammar
from vtlnkit.recognizer.grammar import Grammar, resolve_grammar

WORDS = tuple(f"word{number}" for number in range(3000))


@pytest.mark.parametrize(
    ("given", "most_guesses"), [(Grammar(loop=WORDS), 0), (NgramModel.uniform(WORDS), 200)]
)
def test_too_many_words_are_refused_before_all_are_guessed(monkeypatch, given, most_guesses):
    monkeypatch.setattr(grammar, "MOST_GRAMMAR_WORDS", 2000)
    monkeypatch.setattr(grammar, "MOST_NGRAM_WORDS", 2000)
    guessed = []

    def pronounce(words):
        guessed.extend(words)
        return dict.fromkeys(words, Pronounced(("W",), "guessed"))

    with pytest.raises(UserError, match="has 3,000 words, and the limit is 2,000"):
        resolve_grammar(given, ["WORD1"], "here", pronounce)
    assert len(guessed) <= most_guesses
