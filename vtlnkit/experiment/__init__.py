"""A recipe as a graph of stages: plan, run, publish."""
