"""Lemke's complementary pivoting."""

from sparsewlcp.methods.lemke.method import USUAL_LENGTH, Lemke

__all__ = ["USUAL_LENGTH", "Lemke"]
