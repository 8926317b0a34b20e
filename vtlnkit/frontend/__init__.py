"""Spectra, warps, filterbanks and features."""
