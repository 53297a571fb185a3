"""Whole units near a divisible allocation (Budish, Che, Kojima and Milgrom, 2013).

Rank each buyer's goods by value. Its amount of its best k goods stays between its floor and its
ceiling, for every k; and so do each amount, and each good's sales. The given allocation is a
circulation within those bounds, so a whole one exists. A buyer's utility is a sum of those amounts
times the steps between its values, so it falls by less than its best value.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_flow

from sparsewlcp.arrays import (
    Indices,
    Matrix,
    Vector,
    column_sums,
    entry_rows,
    row_sums,
    running_sums,
    select_entries,
    with_values,
)
from sparsewlcp.markets.nash.program import Program

WHOLE = 1e-9  # a sum this near a whole number is that number. All such gaps add up to less than 1.
LEAST_MOVED = 0.4, 0.3, 0.2, 0.1, WHOLE  # the flows that rounding moved most are reconsidered first


def rounded(program: Program, amounts: Vector) -> Matrix:
    """The limits of `program` must be whole numbers."""
    V = program.values
    amounts = program.within_limits(np.minimum(amounts, program.max_each))
    units = np.floor(amounts + WHOLE)
    split = np.flatnonzero(amounts - units > WHOLE)
    split = split[np.lexsort((-V.data[split], entry_rows(V)[split]))]
    buyers, goods, fractions = entry_rows(V)[split], V.indices[split], (amounts - units)[split]
    of_best = running_sums(fractions, buyers)
    sales = np.bincount(goods, fractions, V.shape[1])

    # A node for each split amount and each good, and a hub. A buyer's units come from the hub to
    # its worst good, and those that are not of that good go on to the next better one.
    ranks, of_goods = np.arange(split.size), split.size + np.arange(V.shape[1])
    hub = split.size + V.shape[1]
    worse = np.where(np.diff(buyers, append=-1) == 0, ranks + 1, hub)
    room = (program.max_total - row_sums(V, units))[buyers], program.supply - column_sums(V, units)
    flows = _whole_circulation(
        tails=np.concatenate([ranks, worse, of_goods]),
        heads=np.concatenate([of_goods[goods], ranks, np.full(V.shape[1], hub)]),
        flows=np.concatenate(
            [fractions, np.minimum(of_best, room[0].clip(0)), np.minimum(sales, room[1].clip(0))]
        ),
    )
    units[split] += flows[: split.size]
    return select_entries(with_values(V, units), units > 0)


def _whole_circulation(tails: Indices, heads: Indices, flows: Vector) -> Vector:
    """Round each flow to the nearest. Maximum flows balance the nodes, by rounding some anew."""
    whole, nodes = np.round(flows), np.arange(heads.max() + 1)
    source, sink = nodes.size, nodes.size + 1
    for least in LEAST_MOVED:
        surplus = np.bincount(heads, whole, nodes.size) - np.bincount(tails, whole, nodes.size)
        free = np.flatnonzero(np.abs(flows - whole) > least)
        up = (flows > whole)[free]
        start, end = np.where(up, tails[free], heads[free]), np.where(up, heads[free], tails[free])
        arcs = (
            np.append(start, np.where(surplus > 0, source, nodes)).astype(np.int32),
            np.append(end, np.where(surplus > 0, nodes, sink)).astype(np.int32),
        )
        capacities = np.append(np.ones(free.size), np.abs(surplus)).astype(np.int32)
        network = sp.csr_array((capacities, arcs), shape=(sink + 1, sink + 1))
        found = maximum_flow(network, source, sink)
        if free.size:
            whole[free] += np.where(up, 1, -1) * np.ravel(found.flow[start, end])
        if 2 * found.flow_value == np.abs(surplus).sum():
            return whole
    raise ValueError(
        "the amounts are too large for double precision to tell their last unit; "
        "count the goods in lots, or leave them unrounded"
    )
