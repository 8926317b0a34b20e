"""`vtlnkit vowels`."""
