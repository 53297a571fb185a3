#!/bin/sh
# After test.sh: test the kernels with bounds checks, in a wheel that is built from the sdist.
set -e
cd "$(dirname "$0")/.."
project=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
.venv/bin/python -m pip install --quiet build
SPARSEWLCP_BOUNDSCHECK=1 .venv/bin/python -m build --outdir "$scratch" >"$scratch/log" 2>&1 ||
    { cat "$scratch/log"; exit 1; }
.venv/bin/python -m pip install --quiet --no-deps --target "$scratch/site" "$scratch"/*-abi3-*.whl
# From here Python imports that copy, and not the clone.
cd "$scratch/site"
kernel=$("$project/.venv/bin/python" -c 'from sparsewlcp.kernels import trees; print(trees.__file__)')
grep -q "Out of bounds on buffer access" "$kernel" || { echo "$kernel has no bounds checks"; exit 1; }
"$project/.venv/bin/python" -m pytest "$project/tests/kernels" "$project/tests/markets/test_market_pivots.py"
