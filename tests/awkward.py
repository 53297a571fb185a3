"""Seeded linear and quasi-linear markets that are hard to get exactly right, and their judge."""

import numpy as np
import scipy.sparse as sp

import sparsewlcp as sw


def wants(random, largest):
    buyers, goods = random.integers(1, largest + 1, 2)
    shape = random.choice(["random", "star", "dense", "one buyer", "one good", "chain", "ring"])
    if shape in ("dense", "one buyer", "one good"):
        rows, columns = (
            (1 if shape == "one buyer" else buyers),
            (1 if shape == "one good" else goods),
        )
        return sp.csr_array(np.ones((rows, min(columns, 1 + 10_000 // rows))))
    each = random.choice([1, 2, 2, 3, 8])
    rows = np.arange(buyers).repeat(each)
    if shape in ("chain", "ring"):
        goods = buyers + (each - 1) * (shape == "chain")
        columns = (rows + np.tile(np.arange(each), buyers)) % goods
    else:
        columns = random.integers(0, goods, rows.size)
        columns[::each] *= shape != "star"
    return sp.csr_array((np.ones(rows.size), (rows, columns)), shape=(buyers, goods))


def values(random, V):
    (n, m), k, (i, j) = V.shape, V.nnz, V.tocoo().coords
    noise = 10 ** -random.uniform(2, 16) * random.random(k)
    kinds = [
        random.uniform(0.01, 1, k),
        np.ones(k),
        random.integers(1, 6, k),
        1 + noise,
        random.integers(1, 4, k) * (1 + noise),
        10 ** random.uniform(-6, 6, k),
        10 ** random.uniform(-15, 15, k),
        10.0 ** random.integers(-6, 7, k),
        10 ** random.uniform(-3, 3, n)[i] * 10 ** random.uniform(-3, 3, m)[j],
        (random.random((n, 2))[i] * random.random((m, 2))[j]).sum(axis=1),
        np.where(i == j, 1, random.choice([0.5, 1.01, 2, 1e3])),  # a chain's prices then run away
        np.where(random.random(k) < 0.05, 1e-200, random.random(k)),
    ]
    return sp.csr_array((1.0 * kinds[random.integers(len(kinds))], V.indices, V.indptr), V.shape)


def amounts(random, count):
    kinds = [
        np.ones(count),
        np.full(count, 10 ** random.uniform(-9, 9)),
        random.uniform(0.5, 1.5, count),
        0.1 * random.integers(1, 4, count),
        10 ** random.uniform(-6, 6, count),
        10.0 ** random.integers(-12, 13, count),
    ]
    return kinds[random.integers(len(kinds))]


def market(random, largest=None):
    V = values(random, wants(random, largest or random.choice([3, 10, 40, 200, 800])))
    budgets, supply = (amounts(random, count) for count in V.shape)
    return sw.FisherMarket(V, budgets, supply, str(random.choice(["linear", "quasi-linear"])))


def changed(random, before):
    V, budgets, supply = before.values.copy(), before.budgets.copy(), before.supply.copy()
    numbers = (V.data, budgets, supply)[random.integers(3)]
    some = random.random(numbers.size) < random.choice([0.02, 0.3, 1])
    orders = random.choice([1e-12, 1e-6, 0.02, 1, 4])
    numbers[some] *= 10 ** random.uniform(-orders, orders, some.sum())
    return sw.FisherMarket(V, budgets, supply, before.utility)


def error_by_definition(market, eq):
    """Goods with a price are sold out, and each buyer gets the best that its budget allows."""
    V, B, p = sp.coo_array(market.values), market.budgets, eq.prices
    bought, spent = eq.allocation[V.row, V.col], eq.allocation @ p
    assert min(p.min(), bought.min()) >= 0
    unsold = 1 - eq.allocation.sum(axis=0) / market.supply
    errors = [-unsold, unsold * (p > 0), spent / B - 1]
    if market.utility == "leontief":
        utility, best = np.full(B.size, np.inf), B / (V @ p)
        np.minimum.at(utility, V.row, bought / V.data)
    else:
        keeps = market.utility == "quasi-linear"
        utility, best = np.bincount(V.row, V.data * bought) + keeps * (B - spent), keeps * B
        np.maximum.at(best, V.row, B[V.row] * (V.data / p[V.col]))
    return np.concatenate([*errors, 1 - utility / best]).max()


def assert_exact(market, bound=1e-12, **options):
    eq = market.solve(**options)
    assert eq.success
    assert max(eq.error, error_by_definition(market, eq)) <= bound
    return eq
