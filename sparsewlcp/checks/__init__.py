"""The definitions of `solved` and `infeasible`, as functions of the caller's own data."""
