"""Gaussian mixtures, search graphs, search and training."""
