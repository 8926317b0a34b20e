"""Viterbi training, from monophones to tied triphones with LDA and MLLT.

Each model aligns the speech for the next, and an alignment serves for several iterations. The
plan is in `schedule`, and the map and reduce steps of an iteration are in `iteration`.
"""
