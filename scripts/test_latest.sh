#!/usr/bin/env bash
# Runs the tests on conda-forge's QGIS 3.44, in an environment under build/ that is kept for the
# next time. Arguments go to pytest. It needs micromamba, and about 3 GB.
set -euo pipefail
cd "$(dirname "$0")/.."

command -v micromamba >/dev/null || { echo "Install micromamba first." >&2; exit 1; }
prefix=$PWD/build/qgis-latest
if [ ! -x "$prefix/bin/qgis_process" ]; then
    micromamba create --yes --quiet --prefix "$prefix" --channel conda-forge \
        qgis=3.44 scikit-learn distributed pip
fi
run=(micromamba run --prefix "$prefix" python -m)
"${run[@]}" pip install --quiet -r requirements-dev.txt
"${run[@]}" pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal "$@"
