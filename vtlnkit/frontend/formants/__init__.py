"""Formant tracks by linear prediction."""
