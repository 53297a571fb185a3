"""The tape and the colouring, against dense algebra, and on arguments that they must refuse."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from matrices import NONSENSE, randoms
from numpy.testing import assert_allclose

from sparsewlcp.arrays import pattern_of
from sparsewlcp.kernels.graph import column_colours
from sparsewlcp.kernels.sparsity import Sparsity
from sparsewlcp.kernels.tape import OPERATIONS, Tape


@given(randoms)
def test_a_tape_of_sums_solves_a_triangular_system(random):
    n = random.integers(1, 30)
    A = sp.csr_array(np.tril(random.normal(size=(n, n)) * (random.random((n, n)) < 0.2), -1))
    tape, is_input = Tape(pattern_of(A), A.data, np.zeros(n)), np.diff(A.indptr) == 0
    inputs, inverse = random.normal(size=n) * is_input, np.linalg.inv(np.eye(n) - A)
    values, partials = tape.forward(inputs)
    assert_allclose(values, inverse @ inputs, atol=1e-10)
    nodes = random.integers(n, size=random.integers(0, 8))
    gradients = sp.csr_array(tape.gradients(nodes, partials), shape=(nodes.size, n))
    assert_allclose(gradients.toarray(), inverse[nodes] * is_input, atol=1e-10)


@pytest.mark.parametrize("code", range(1, len(OPERATIONS)), ids=OPERATIONS[1:])
def test_each_operation_has_the_slopes_of_its_values(code):
    count = 2 if OPERATIONS[code] in ("product", "quotient", "power") else 1
    tape = Tape(Sparsity([0, 0, 0, count], [0, 1][:count], 3), [2, -3][:count], [0, 0, code])
    x = np.array([0.8 if OPERATIONS[code] == "acosh" else 0.3, 0.7, 0])
    steps = 1e-6 * np.eye(3)[:count]
    slopes = [(tape.forward(x + h)[0][2] - tape.forward(x - h)[0][2]) / 2e-6 for h in steps]
    assert_allclose(tape.forward(x)[1], slopes, rtol=1e-8)
    for number in NONSENSE:
        assert tape.gradients([2], tape.forward(np.full(3, float(number)))[1])[0].size == count


@pytest.mark.parametrize(
    ("indptr", "indices", "operations"),
    [
        ([0, 0, 1], [1], [0, 0]),
        ([0, 1, 1], [1], [0, 0]),
        ([0, 0, 1], [0], [0, 1]),
        ([0, 0, 0], [], [0, 5]),
        ([0, 0, 1], [0], [0, len(OPERATIONS)]),
        ([0, 0, 1], [0], [0, -1]),
        ([0, 0, 1], [0], [0]),
    ],
)
def test_a_malformed_tape_is_refused(indptr, indices, operations):
    with pytest.raises(ValueError, match=r"node|entries"):
        Tape(Sparsity(indptr, np.array(indices, int), 2), np.ones(len(indices)), operations)


def test_a_tape_checks_its_arguments():
    tape = Tape(Sparsity([0, 0, 1], [0], 2), [1], [0, 0])
    with pytest.raises(ValueError, match="inputs"):
        tape.forward(np.ones(3))
    with pytest.raises(ValueError, match="partials"):
        tape.gradients([1], np.ones(2))
    with pytest.raises(ValueError, match="indices"):
        tape.gradients([2], np.ones(1))


@given(randoms)
def test_columns_of_one_colour_share_no_row(random):
    dense = random.random(random.integers(0, 15, 2)) < random.random() ** 2
    A = sp.csr_array(dense)
    colours = column_colours(pattern_of(A), pattern_of(A.T.tocsr()))
    meet = np.tril(dense.T @ dense, -1)
    for j, colour in enumerate(colours):
        assert colour == min(set(range(j + 1)) - set(colours[meet[j]]))
