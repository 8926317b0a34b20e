"""Utterances, audio, corpus layouts, lexicons and language models."""
