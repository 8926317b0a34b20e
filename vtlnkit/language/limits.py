"""The sizes past which language models and their texts are refused. docs/limits.md states them."""

MOST_NGRAMS = 10_000_000
"""The most n-grams of all orders. A larger ARPA file is refused, and a trained model is pruned."""
MOST_ARPA_BYTES = 1_000_000_000
"""The largest ARPA file that is read, in bytes after decompression."""
MOST_ORDER = 9
"""The highest order of a model that is trained. An ARPA file may have any order."""
MOST_TEXT_WORDS = 50_000_000
"""The most words in all the texts that one model is trained on."""
MOST_COUNTED_NGRAMS = 60_000_000
"""Distinct n-grams in those texts, before pruning."""
