"""Speech recognition experiments on speaker normalisation."""

__version__ = "0.1.0"
