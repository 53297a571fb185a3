"""The benchmarks that asv finds."""

import os

# Before NumPy is loaded. BLAS's idle threads spin, which would count as CPU time.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
