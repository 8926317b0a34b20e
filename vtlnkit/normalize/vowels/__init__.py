"""Normalising tables of vowel formants, and recognising the vowels."""
