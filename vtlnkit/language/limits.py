"""The sizes past which language models and their texts are refused. docs/limits.md states them."""

MOST_NGRAMS = 10_000_000
"""Of all orders together, in an ARPA file that is read or in a model that is trained."""
MOST_ARPA_BYTES = 1_000_000_000
"""After decompression."""
MOST_ORDER = 9
"""Of a model that is trained. An ARPA file may have any order."""
MOST_TEXT_WORDS = 100_000_000
"""In all the texts that one model is trained on."""
