"""Adaptation of the model's means by a shift along frequency and a bias (Cox and Bridle)."""
