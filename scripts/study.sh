#!/bin/sh
# Make the worked study of docs/explanation/performance.md, and its pictures. It needs the extras bench and cholmod.
set -e
cd "$(dirname "$0")/.."
mkdir -p out
export OPENBLAS_NUM_THREADS=1
python -m sparsewlcp compare uniform-market weighted-obstacle-2d weighted-obstacle-3d \
    --sizes 1e3,2e3,5e3,1e4,2e4,5e4 --method corrector-predictor --backend superlu,cholmod,gmres \
    --repeats 3 --time-limit 120 \
    --out out/study.tex --plot docs/images/study-scaling.png --profile docs/images/study-profile.png
python -m asv_benchmarks.dashboard --bench '^paper' --screenshot docs/images/dashboard.png
