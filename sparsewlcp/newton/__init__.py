"""The Newton system, between the methods and the backends."""

from sparsewlcp.newton.active_set import ActiveSet
from sparsewlcp.newton.analysis import Analysis
from sparsewlcp.newton.linear import LinearSystem
from sparsewlcp.newton.meter import Meter
from sparsewlcp.newton.null_space import null_vectors
from sparsewlcp.newton.refinement import Step, refine, regularisations
from sparsewlcp.newton.system import Factorisation, NewtonSystem
from sparsewlcp.newton.trial import STALE, Guess, Trial, try_guess

__all__ = [
    "STALE",
    "ActiveSet",
    "Analysis",
    "Factorisation",
    "Guess",
    "LinearSystem",
    "Meter",
    "NewtonSystem",
    "Step",
    "Trial",
    "null_vectors",
    "refine",
    "regularisations",
    "try_guess",
]
