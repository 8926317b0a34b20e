"""Affine warps from formants: Y = alpha X + kappa (alpha - 1)."""
