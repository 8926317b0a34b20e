"""Switching linear dynamical systems: a hidden autoregressive waveform, heard in noise."""
