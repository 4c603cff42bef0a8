#!/bin/bash
# Install a ZIP in a clean QGIS profile, and run the tests inside QGIS's own window, under Xvfb.
# Usage: run.sh ZIP [pytest's arguments], once make test-qgis has filled build/.
# HEALPOLY_QGIS may name a conda environment whose QGIS is to be used. Screenshots go to build/screenshots.
set -euo pipefail
export HEALPOLY_ZIP=$(realpath "$1") HEALPOLY_TESTS=$(dirname "$(realpath "$0")") HEALPOLY_PYTEST="${*:2}"
environment=(${HEALPOLY_QGIS:+"$(command -v micromamba)" run --prefix "$(realpath "$HEALPOLY_QGIS")"})
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# No virtual environment may lend QGIS its Python or its packages.
export PATH=/usr/bin:/bin HOME=$scratch XDG_RUNTIME_DIR=$scratch QGIS_CUSTOM_CONFIG_PATH=$scratch LANG=C.UTF-8
export PYTHONDONTWRITEBYTECODE=1 PYTEST_DISABLE_PLUGIN_AUTOLOAD=1
unset PYTHONPATH PYTHONHOME VIRTUAL_ENV QT_QPA_PLATFORM
for program in "${environment[0]:-qgis}" xvfb-run; do
    command -v $program >/dev/null || { echo "$program is missing: see docs/architecture.md" >&2; exit 1; }
done

# QGIS is kept from asking the network for news, fonts and updates, and from asking the user anything.
mkdir -p "$scratch/profiles/default/QGIS"
cat >"$scratch/profiles/default/QGIS/QGIS3.ini" <<INI
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
projections\\promptWhenMultipleTransformsExist=false
news-feed\\items\\httpsfeedqgisorg\\disabled=true
[fonts]
downloadMissingFonts=false
[plugin-manager]
automatically-check-for-updates=false
INI

timeout 900 xvfb-run --auto-servernum --server-args="-screen 0 1400x900x24" \
    "${environment[@]}" qgis --nologo --noversioncheck --code "$HEALPOLY_TESTS/inside_qgis.py" 2>>"$scratch/errors" || true
if [ "$(cat "$scratch/status" 2>/dev/null)" != 0 ]; then
    grep -v -e _pytest -e pluggy "$scratch/errors" | tail -n 30 >&2
    exit 1
fi
