"""The n-grams that planning keeps between runs."""

from vtlnkit.experiment import language_cache
from vtlnkit.recognizer.grammar import Grammar


def test_a_cached_model_is_trained_again_only_when_the_training_has_changed(tmp_path, monkeypatch):
    (text := tmp_path / "text").write_text("one two\ntwo one\n")
    cache = language_cache.LanguageCache(tmp_path)
    for version, models in ((1, 1), (1, 1), (2, 2)):
        monkeypatch.setattr(language_cache, "VERSION", version)
        cache.ngrams(Grammar(text=text), ["one", "two"])
        assert len(list(tmp_path.glob("ngrams-*.npz"))) == models
