"""A trained system in memory, which decodes, aligns and adapts."""
