"""Commands. Each parses its arguments, calls the pipeline and prints."""
