"""The check of a certificate, on vectors that nearly are one."""

import numpy as np
import pytest

from sparsewlcp.checks.certificate import proof
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.presolve.scaling import Scaling
from sparsewlcp.presolve.structure import structure_of
from sparsewlcp.problem.data import WLCP


@pytest.mark.parametrize("gap", [0, 2.0**-44])
def test_the_rounding_of_one_component_forces_no_weight_in_another(gap):
    """Equations as pairs of inequalities. Only a gap in the first leaves room for its weight."""
    n = 2000
    M, q, w = np.kron(np.eye(n // 2), [[1, -1], [-1, 1]]), np.tile([-1.0, 1], n // 2), np.zeros(n)
    q[0], w[0] = gap - 1, 1e-12
    problem, y = WLCP(M, q, w), DoubleDouble(np.ones(n), np.zeros(n))
    found = proof(problem, Scaling(problem, structure_of(problem)).of_data, y, np.ones(n))
    assert (found is None) == (gap > 0)
