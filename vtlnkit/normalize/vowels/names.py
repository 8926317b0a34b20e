"""The keys of `methods.METHODS`, for the command line's help, which must not wait for numpy."""

NAMES = ("none", "linear", "mse", "mse-clamped", "mae", "mae-clamped", "bayes", "lobanov", "nearey")
