#!/bin/sh
# Install into .venv, and solve the example market.
set -e
cd "$(dirname "$0")/.."
python3 -m venv .venv
.venv/bin/python -m pip install --quiet --editable '.[plot]'
.venv/bin/sparsewlcp market examples/market.csv --budgets examples/budgets.csv "$@"
