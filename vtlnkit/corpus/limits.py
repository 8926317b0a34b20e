"""The sizes past which input is refused. docs/limits.md states them, with those of recipes."""

LONGEST_UTTERANCE_SECONDS = 3600
LONGEST_WORD_SECONDS = 30
"""An utterance for a model of the waveform, which needs about 11 MB for each second of it."""
MOST_TRANSCRIPT_WORDS = 20_000
MOST_GRAMMAR_WORDS = 50_000
MOST_NGRAMS = 5_000_000
"""Unigrams and bigrams together. Longer n-grams are skipped, and do not count."""
MOST_TEXT_BYTES = 500_000_000
"""After decompression."""
