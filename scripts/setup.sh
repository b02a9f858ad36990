#!/usr/bin/env bash
# Installs what is missing on Debian or Ubuntu: QGIS by apt, and the tools into .venv.
# Further apt packages may be given as arguments.
set -euo pipefail
cd "$(dirname "$0")/.."

# Without an OpenBLAS package numpy falls back on the slow reference BLAS.
packages=(qgis python3-qgis qgis-providers python3-gdal gdal-bin python3-sklearn python3-venv
          python3-distributed libopenblas0-pthread git xvfb xauth "$@")
missing=()
for package in "${packages[@]}"; do
    status=$(dpkg-query --show --showformat='${Status}' "$package" 2>/dev/null || true)
    [ "$status" = "install ok installed" ] || missing+=("$package")
done
if [ ${#missing[@]} -gt 0 ]; then
    echo "Installing ${missing[*]}"
    as_root=()
    [ "$(id -u)" -eq 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends -o Dpkg::Options::=--force-unsafe-io \
        "${missing[@]}"
fi

# PyQGIS and GDAL belong to the system's Python, so the venv must see its packages.
if ! cmp -s requirements-dev.txt .venv/installed.txt; then
    /usr/bin/python3 -m venv --system-site-packages .venv
    .venv/bin/python -m pip install --quiet -r requirements-dev.txt
    cp requirements-dev.txt .venv/installed.txt
fi
