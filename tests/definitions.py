"""Shares and exchanges judged by their definitions, with none of the library's code."""

import numpy as np
import scipy.sparse as sp


def shares_error(shares, values, weights=1, supply=1, each=np.inf, total=np.inf, floor=0):
    """The worst excess over a limit, unsold share of a priced good, and regret.

    At its marginal worth of utility, β = weight / (utility − floor), a buyer's bundle must have the
    largest Σ (β v − p) x within its caps. That and clearing are the optimality conditions.
    """
    V, X, prices = sp.csr_array(values), shares.allocation, shares.prices
    weights, total, floor = (np.broadcast_to(a, V.shape[:1]) for a in (weights, total, floor))
    excess = X.sum(axis=0) / supply - 1
    errors = [np.where(prices > 0, abs(excess), excess).max(), -prices.min(), -X.min()]
    rows = np.arange(V.shape[0]).repeat(np.diff(V.indptr))
    held = X[rows, V.indices]
    assert np.count_nonzero(held) == X.nnz  # and so nothing that is not wanted
    caps = np.full(V.nnz, each) if np.isscalar(each) else each[rows, V.indices]
    for i in np.unique(rows):
        own = slice(*V.indptr[i : i + 2])
        v, x, cap = V.data[own], held[own], caps[own]
        assert v @ x > floor[i]
        beta, stake = weights[i] / (v @ x - floor[i]), v @ x - min(floor[i], 0)
        margins = beta * v - prices[V.indices[own]]
        order = np.argsort(-margins)
        room = np.minimum(cap, x + stake / v)[order] * (margins[order] > 0)
        best = np.clip(total[i] - np.append(0, np.cumsum(room)[:-1]), 0, room)
        regret = margins[order] @ (best - x[order]) / (beta * stake)
        errors += [regret, x.sum() / total[i] - 1, (x / cap).max() - 1]
    return np.max(errors)


def exchange_error(eq, values, endowments):
    """The worst relative clearing error, gap between income and spending, and regret."""
    V, E, X, prices = sp.csr_array(values), sp.csr_array(endowments), eq.allocation, eq.prices
    supply, incomes = E.sum(axis=0), E @ prices
    owned, earning = supply > 0, incomes > 0
    excess = X.sum(axis=0)[owned] / supply[owned] - 1
    assert min(X.min(), prices.min()) >= 0 == X[:, ~owned].nnz == X[~earning].nnz
    V, X, incomes = V[earning], X[earning], incomes[earning]
    bargains = sp.csr_array((V.data / prices[V.indices], V.indices, V.indptr), shape=V.shape)
    best = bargains.max(axis=1).toarray().ravel() * incomes
    regret = 1 - V.multiply(X).sum(axis=1)[best > 0] / best[best > 0]
    clearing = np.where(prices[owned] > 0, abs(excess), excess)
    return np.concatenate([clearing, abs(X @ prices / incomes - 1), regret]).max()
