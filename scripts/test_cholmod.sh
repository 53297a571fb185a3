#!/bin/sh
# After test.sh: test the cholmod backend with scikit-sparse 0.5, on conda-forge's SuiteSparse.
# It needs micromamba.
set -e
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
micromamba create --quiet --yes --prefix "$scratch/env" --channel conda-forge 'suitesparse>=7.4'
# The wheel is tied to that folder, so it must not be cached. It is only a wrapper, and builds sooner unoptimised.
CONDA_PREFIX="$scratch/env" CFLAGS="-O0 -g0" LDFLAGS="-Wl,-rpath,$scratch/env/lib" \
    .venv/bin/python -m pip install --quiet --no-cache-dir --no-deps --target "$scratch/site" 'scikit-sparse>=0.5'
export PYTHONPATH="$scratch/site" OPENBLAS_NUM_THREADS=1
.venv/bin/python -c 'from sksparse.cholmod import CholeskyFactor'
.venv/bin/python -m pytest --numprocesses auto -k cholmod tests/backends tests/contracts tests/methods
