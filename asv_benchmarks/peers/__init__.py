"""sparsewlcp against the fastest other solvers."""
