"""sparsewlcp against other solvers, and against its speed targets."""
