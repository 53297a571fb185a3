"""Problems and solutions as MATLAB, NumPy and Matrix Market files."""

from sparsewlcp.files.problems import read_problem, write_problem
from sparsewlcp.files.solutions import write_solution

__all__ = ["read_problem", "write_problem", "write_solution"]
