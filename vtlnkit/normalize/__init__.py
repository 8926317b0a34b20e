"""Speaker normalisers, each behind the same interface."""
