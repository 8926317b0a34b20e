"""Switching autoregressive HMMs: models of the clean waveform with exact inference."""
