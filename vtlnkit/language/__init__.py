"""Lexicons, n-gram models and spelling to sound."""
