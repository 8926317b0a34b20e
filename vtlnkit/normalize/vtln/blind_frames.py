"""The earlier home of `search_frontend`."""

from vtlnkit.normalize.vtln.blind import search_frontend

__all__ = ["search_frontend"]
