"""Compiled loops on plain arrays. They hold no policy, and release the GIL.

They index without checks, so every index comes from a `Sparsity` or is checked on entry, as is the
length of every array. A wrong type or stride is a `ValueError`. Values are not checked, and no
index depends on their being finite.
"""

from importlib.util import find_spec
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

if find_spec(f"{__name__}.sparsity") is None:
    raise ImportError(f"{__path__[0]} is not compiled: run 'pip install -e .' in that clone")

# For the stubs. All are contiguous vectors.
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int32]
Places: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]
