#!/bin/sh
# Install into .venv, and run the tests.
set -e
cd "$(dirname "$0")/.."
python3 -m venv .venv
.venv/bin/python -m pip install --quiet --editable '.[test]'
# By name, pip adds an extra to what is installed, and does not compile the kernels again.
.venv/bin/python -m pip install --quiet 'sparsewlcp[cholmod]' >.venv/cholmod.log 2>&1 ||
    echo "scikit-sparse did not build (see .venv/cholmod.log), so the CHOLMOD tests will skip."
# One process per core is faster than several BLAS threads in each.
OPENBLAS_NUM_THREADS=1 .venv/bin/python -m pytest --numprocesses auto "$@"
