"""`vtlnkit align` and `vtlnkit train-aligner`."""
