"""A rough optimum by the primal-dual hybrid gradient method (Chambolle and Pock, 2011).

A round moves each amount by τ times its s, and then each multiplier by σ times what its row lacks.
Steps with σ_k Σ_e τ_e G_ek² ≤ 1 / 3 converge, as an amount is in three rows. Before each batch of
rounds, τ is fitted to the point. An amount that is pressed on to a bound by more than its
multipliers have lately moved gets a short step, or rests, which leaves long steps for them.
"""

from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import (
    TINY,
    Matrix,
    Vector,
    by_row,
    largest,
    magnitudes,
    pattern_of,
    select_entries,
    with_values,
)
from sparsewlcp.deadline import require_time
from sparsewlcp.kernels.primal_dual import primal_step
from sparsewlcp.markets.nash.program import Point, Program

# Long steps for the multipliers find their scale, and long ones for the amounts then settle ties.
FIRST_STEP, GROWTH, LONGEST_STEP = 0.3, 1.4, 8  # an amount's, in its size, for a relative s of 1
FIRST_ROUNDS, MORE_ROUNDS, MOST_ROUNDS = 10, 5, 60  # in a batch; fitting τ costs about 30
RESTING = 2  # times the recent movement of its s
MEMORY = 0.5  # the share of a movement that still counts after another batch
STILL = 1e-4  # of an s's terms: it is never trusted to move less
NEAR = 0.1  # the relative s within which an amount's movement says how rough the point is


def opening(program: Program) -> Point:
    """An even split, and no prices. They rise faster than they fall, as demand has no ceiling."""
    amounts = program.even_amounts()
    costs = program.weights / (program.utilities(amounts) + np.abs(program.disagreement))
    return Point(amounts, costs, 0 * costs, 0 * program.supply)


def batches(program: Program, point: Point, roughness: float = 1) -> Iterator[tuple[Point, float]]:
    """The point after each batch, and the largest relative change in an s that is near 0."""
    V, (G, h) = program.values, program.coupling()
    A, squares = magnitudes(G), with_values(G, G.data**2)
    x, y = np.split(program.pack(point), [V.nnz])
    s, moved, step = G @ y, roughness * y, FIRST_STEP / roughness
    for rounds in count(FIRST_ROUNDS, MORE_ROUNDS):
        require_time()
        terms, step = A @ y, min(step, LONGEST_STEP)
        on_bound = x == np.where(s > 0, 0, program.max_each)
        pressure = on_bound * np.abs(s) / (A @ (moved + STILL * y))
        size = np.minimum(program.most, by_row(V, program.stakes(point.costs)) / V.data)
        tau = step * size / (terms * (1 + (2 * pressure) ** 2))
        sigma, awake = 1 / (3 * (tau @ squares) + TINY), pressure < RESTING

        before, used, part = y, (x * awake) @ G, select_entries(V, awake)
        saddle = Saddle(program, part, h - x @ G + used, program.max_each[awake], tau[awake], sigma)
        x[awake], y = saddle.iterate(x[awake], y, used, min(rounds, MOST_ROUNDS))
        s, moved, step = G @ y, np.maximum(np.abs(y - before), MEMORY * moved), GROWTH * step
        point, near = program.unpack(np.append(x, y)), awake & (np.abs(s) < NEAR * terms)
        yield point, largest((G @ (y - before))[near] / terms[near])


class Saddle(NamedTuple):
    """The amounts that are awake, with what the others leave of h, and the steps."""

    program: Program
    values: Matrix
    h: Vector
    upper: Vector
    tau: Vector
    sigma: Vector

    def iterate(self, x: Vector, y: Vector, used: Vector, rounds: int) -> tuple[Vector, Vector]:
        """`used` is Gᵀ x."""
        program, V, h, upper, tau, sigma = self
        (buyers, goods), capped = V.shape, program.capped
        step = partial(primal_step, pattern_of(V), V.data, tau, upper)
        rents, barrier = np.zeros(buyers), sigma[:buyers] * program.weights
        for _ in range(rounds):
            rents[capped] = y[buyers:-goods]
            utilities, totals, sold = step(y[:buyers], rents, y[-goods:], x)
            before, used = used, np.concatenate([-utilities, totals[capped], sold])
            y = y + sigma * (2 * used - before - h)
            y[:buyers] = _positive_root(y[:buyers], barrier)
            np.maximum(y, 0, out=y)
        return x, y


def _positive_root(b: Vector, c: Vector) -> Vector:
    """Of β² − b β = c, written so that nothing cancels."""
    root: Vector = np.maximum(b, 0) + 2 * c / (np.abs(b) + np.sqrt(b * b + 4 * c))
    return root
