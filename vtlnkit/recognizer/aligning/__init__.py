"""Forced alignment of transcripts that may be long, and need not be exact."""
