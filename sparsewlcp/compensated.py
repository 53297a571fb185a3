"""Sums and products in twice the working precision.

Near a solution M x + q is all cancellation, so in plain float64 its rounding hides the error that
one wants to see. `np.longdouble` would show it, but on Windows and on Apple's processors that is
float64.
"""

from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import Mask, Matrix, Vector, compiled

SPARE_BITS = 8  # zeros at the end of a mantissa, which one rounded number in 256 has by chance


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
    return compiled(M).affine(np.ascontiguousarray(x), np.ascontiguousarray(q))
