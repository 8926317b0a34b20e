"""The Levinson-Durbin recursion."""

from vtlnkit.arrays import Floats
from vtlnkit.compiled import kernel


@kernel
def fill_predictor(lags: Floats, predictor: Floats) -> float:
    """Set `predictor[1 : len(lags)]` to the a_i of A(z) = 1 + sum_i a_i z^-i. Returns the error."""
    error = lags[0]
    for m in range(1, len(lags)):
        residual = lags[m]
        for i in range(1, m):
            residual += predictor[i] * lags[m - i]
        reflection = -residual / error
        for i in range(1, m // 2 + 1):
            low, high = predictor[i], predictor[m - i]
            predictor[i], predictor[m - i] = low + reflection * high, high + reflection * low
        predictor[m] = reflection
        error *= 1 - reflection * reflection
    return error
