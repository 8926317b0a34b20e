"""Warp estimation by EM with sufficient statistics."""
