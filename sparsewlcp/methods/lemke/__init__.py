"""Lemke's complementary pivoting."""
