"""Experiments on tables of vowel formants."""
