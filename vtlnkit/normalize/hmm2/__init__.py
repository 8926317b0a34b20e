"""HMM2: a frequency HMM in each temporal state, whose segmentation warps the spectrum."""
