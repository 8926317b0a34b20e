"""The sizes past which input is refused. docs/limits.md states them, with those of recipes."""

LONGEST_UTTERANCE_SECONDS = 3600
LONGEST_RECORDING_SECONDS = 3 * 3600
"""What is read in one piece. `align` takes this much; a recipe's utterances are shorter."""
LONGEST_WORD_SECONDS = 30
"""An utterance for a model of the waveform, which needs about 11 MB for each second of it."""
MOST_TRANSCRIPT_WORDS = 20_000
MOST_RECORDING_WORDS = 50_000
MOST_GRAMMAR_WORDS = 50_000
"""The most words in a grammar that is a list of isolated words or a loop."""
MOST_DECODED_SAMPLES = 1_500_000_000
"""The most samples, over all channels, in a file decoded whole: over 4 hours of 48 kHz stereo."""
MOST_TEXT_BYTES = 500_000_000
"""The largest text file that is read, in bytes after decompression."""
MOST_UNPACKED_BYTES = 2_000_000_000
"""The most bytes that a downloaded archive may unpack to."""
MOST_ARCHIVE_FILES = 100_000
