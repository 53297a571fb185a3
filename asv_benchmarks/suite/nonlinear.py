"""The methods for nonlinear problems, with the default backend."""

from sparsewlcp.comparison.families import FAMILIES

from .curves import curves
from .limits import LARGEST_NONLINEAR, NONLINEAR_METHODS, NONLINEAR_SIZES

# Earlier commits have none of these.
known = {name: sizes for name, sizes in LARGEST_NONLINEAR.items() if name in FAMILIES}
globals().update(curves("method", NONLINEAR_METHODS, known, NONLINEAR_SIZES))
