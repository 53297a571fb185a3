"""Random matrices for the tests of kernels."""

import numpy as np
import scipy.sparse as sp
from hypothesis import strategies as st

from sparsewlcp.kernels.csr import Csr
from sparsewlcp.kernels.sparsity import Sparsity

randoms = st.integers(0, 10**6).map(np.random.default_rng)
NONSENSE = [np.nan, np.inf, -np.inf, 0, -1, 1e-320, 1e308]


def sparse(random, rows, columns=None, share=None):
    """As a dense array, of any density."""
    shape = rows, rows if columns is None else columns
    return random.normal(size=shape) * (random.random(shape) < (share or random.random() ** 2))


def compiled(A):
    A = sp.csr_array(A)
    A.sort_indices()
    return Csr(Sparsity(A.indptr, A.indices, A.shape[1]), A.data)


def spoiled(random, vector):
    """With some entries that no caller should pass."""
    some = random.random(vector.size) < random.choice([0.1, 1])
    return np.where(some, random.choice(NONSENSE, vector.size), vector)
