"""Switching autoregressive models of the waveform, for isolated words."""
