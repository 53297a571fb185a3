"""Nonlinear problems: their driver and portfolio, and what a failure says."""
