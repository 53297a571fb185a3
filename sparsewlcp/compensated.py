"""Sums and products in twice the working precision.

Near a solution M x + q is all cancellation, so in plain float64 its rounding hides the error that
one wants to see. The error-free transformations here are Knuth's sum, Dekker's product, and the
extraction of Rump, Ogita and Oishi. `np.longdouble` would be shorter, but on Windows and on Apple's
processors it is float64.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import Mask, Matrix, Vector, every, row_lengths

BLOCK = 2**14  # entries of M at a time, so that the temporaries stay in the cache
SPARE_BITS = 8  # zeros at the end of a mantissa, which one rounded number in 256 has by chance
LOW_BITS = 27  # of a mantissa's 53, which leaves halves whose products are exact


class DoubleDouble(NamedTuple):
    """The vector x + low_order, whose low-order part is what rounding to x would lose."""

    x: Vector
    low_order: Vector

    def plus(self, dx: Vector) -> "DoubleDouble":
        return exact_sum(self.x, self.low_order + dx)

    def minus(self, bound: Vector) -> Vector:
        return (self.x - bound) + self.low_order


def shows_rounding(values: Vector) -> Mask:
    """Whole numbers and short binary fractions do not: they leave the mantissa's last bits zero."""
    rounded: Mask = values.view(np.int64) & (2**SPARE_BITS - 1) != 0
    return rounded


def exact_sum(a: Vector, b: Vector) -> DoubleDouble:
    total = a + b
    b_in_total = total - a
    return DoubleDouble(total, (a - (total - b_in_total)) + (b - b_in_total))


def affine(M: Matrix, x: Vector, q: Vector) -> Vector:
    """M x + q, with an error of about ε |M x + q| + ε² |M| |x|."""
    s, rows, starts = q.copy(), np.arange(q.size), M.indptr
    if not every(filled := row_lengths(M) > 0):
        rows, starts = rows[filled], np.append(starts[:-1][filled], starts[-1])
    cuts = [0, rows.size] if rows.size else []
    if starts[-1] > BLOCK:
        cuts = sorted({*starts.searchsorted(np.arange(0, M.nnz, BLOCK)).tolist(), rows.size})
    for first, last in pairwise(cuts):
        entries, block = slice(starts[first], starts[last]), rows[first:last]
        products, errors = _exact_products(M.data[entries], x.take(M.indices[entries]))
        offsets = starts[first : last + 1] - starts[first]
        # Rounded to the grid of a power of two above their row, the products add up exactly.
        above = np.ldexp(2.0, np.frexp(np.add.reduceat(np.abs(products), offsets[:-1]))[1])
        grid = above.repeat(offsets[1:] - offsets[:-1])
        coarse = (products + grid) - grid
        errors += products - coarse
        exact = q[block] + np.add.reduceat(coarse, offsets[:-1])
        s[block] = exact + np.add.reduceat(errors, offsets[:-1])
    return s


def _exact_products(a: Vector, b: Vector) -> tuple[Vector, Vector]:
    (a_high, a_low), (b_high, b_low), products = _halves(a), _halves(b), a * b
    return products, a_high * b_high - products + a_high * b_low + a_low * b_high + a_low * b_low


def _halves(a: Vector) -> tuple[Vector, Vector]:
    """Split by rounding the bits, which cannot overflow as Veltkamp's multiplication can."""
    high = ((a.view(np.int64) + (1 << LOW_BITS - 1)) & -(1 << LOW_BITS)).view(np.float64)
    return high, a - high
