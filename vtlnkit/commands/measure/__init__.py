"""`vtlnkit measure`."""
