"""A source-filter synthesiser of digit strings, whose speakers have known warps."""
