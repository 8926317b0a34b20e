"""The sizes past which input is refused. docs/limits.md states them, with those of recipes."""

LONGEST_UTTERANCE_SECONDS = 3600
MOST_TRANSCRIPT_WORDS = 20_000
MOST_GRAMMAR_WORDS = 50_000
MOST_NGRAMS = 5_000_000
"""Unigrams and bigrams together. Longer n-grams are skipped, and do not count."""
MOST_TEXT_BYTES = 500_000_000
"""After decompression."""
