"""The readers of the corpus layouts. `load.Layout` says what each provides."""
