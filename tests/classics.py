"""Small nonlinear problems with published solutions, and the definition of a solution."""

import numpy as np


def natural_error(F, x, lower=0, upper=np.inf, w=0):
    s = F(x)
    unweighted = np.clip(s, x - upper, x - lower)
    return abs(np.where(w > 0, np.where(w > 0, x - lower, 0) * s - w, unweighted)).max()


def complex_step(F):
    """An exact Jacobian that shares nothing with the library's differences."""
    return lambda x: np.array([F(x + 1e-30j * e).imag * 1e30 for e in np.eye(x.size)]).T


def _kojima(a, b, c):
    def F(x):
        p, q, r, t = x
        return np.array(
            [
                3 * p * p + 2 * p * q + 2 * q * q + r + 3 * t - 6,
                2 * p * p + p + q * q + a * r + 2 * t - 2,
                3 * p * p + p * q + 2 * q * q + 2 * r + b * t - c,
                p * p + 3 * q * q + 2 * r + 3 * t - 3,
            ]
        )

    return F


def mathiesen(x):
    """An activity and three prices (1987). Only the prices' ratios, 6 : 1 : 5, are determined."""
    y, good, labour, capital = x
    income = 5 * labour + 3 * capital
    profit = labour + capital - good
    return np.array([profit, y - 0.9 * income / good, 5 - y - 0.1 * income / labour, 3 - y])


def five_firms(q):
    """Murphy, Sherali and Soyster (1982). Two marginal costs have an infinite slope at 0."""
    beta, total = np.array([1.2, 1.1, 1, 0.9, 0.8]), q.sum()
    cost = np.array([10, 8, 6, 4, 2]) + (q / 5) ** (1 / beta)
    return cost - (5000 / total) ** (1 / 1.1) * (1 - q / total / 1.1)


def billups(x):
    return (x - 1) ** 2 - 1.01


DEGENERATE = [6**0.5 / 2, 0, 0, 0.5]
KOJIMA_STARTS = [
    [0] * 4,
    [1] * 4,
    [100] * 4,
    [1, 0, 1, 0],
    [1, 0, 0, 0],
    [0, 1, 1, 0],
    [0, 1, 0, 1],
]
OUTPUTS = [36.932511, 41.818141, 43.706578, 42.65924, 39.178952]
# F, the starts and the published solutions.
CLASSICS = {
    "kojima-shindo": (_kojima(10, 9, 9), KOJIMA_STARTS, [DEGENERATE, [1, 0, 3, 0]]),
    "josephy": (_kojima(3, 3, 1), KOJIMA_STARTS, [DEGENERATE]),
    "five-firms": (five_firms, [[1] * 5, [10] * 5, [1000] * 5], [OUTPUTS]),
    "billups": (billups, [[1], [3]], [[1 + 1.01**0.5]]),
}
