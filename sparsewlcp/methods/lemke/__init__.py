"""Lemke's complementary pivoting."""

from sparsewlcp.methods.lemke.method import USUAL_LENGTH, Lemke
from sparsewlcp.methods.lemke.starts import FEW

__all__ = ["FEW", "USUAL_LENGTH", "Lemke"]
