"""The sizes past which input is refused. docs/limits.md states them, with those of recipes."""

LONGEST_UTTERANCE_SECONDS = 3600
LONGEST_RECORDING_SECONDS = 3 * 3600
"""What is read in one piece. `align` takes this much; a recipe's utterances are shorter."""
LONGEST_WORD_SECONDS = 30
"""An utterance for a model of the waveform, which needs about 11 MB for each second of it."""
MOST_TRANSCRIPT_WORDS = 20_000
MOST_RECORDING_WORDS = 50_000
MOST_GRAMMAR_WORDS = 50_000
"""Of a list or a loop."""
MOST_DECODED_SAMPLES = 1_500_000_000
"""Of all channels of a file that is decoded whole: over 4 hours of stereo at 48 kHz."""
MOST_TEXT_BYTES = 500_000_000
"""After decompression."""
MOST_UNPACKED_BYTES = 2_000_000_000
"""Of a downloaded archive."""
MOST_ARCHIVE_FILES = 100_000
