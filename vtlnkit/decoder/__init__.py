"""Lexicon, context and n-gram to a search network; beam search; lattices."""
