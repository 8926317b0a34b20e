"""Switching AR models in noise whose posteriors are found by variational inference."""
