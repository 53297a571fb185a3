"""The methods against each other, with the default backend."""

from .curves import curves
from .limits import LARGEST_BY_METHOD, METHODS

globals().update(curves("method", METHODS, LARGEST_BY_METHOD))
