"""The stages of an experiment. Each function describes one, and builds nothing yet."""
