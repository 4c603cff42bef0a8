#!/bin/bash
# Run the plugin's tests on the QGIS 3.40 of Debian 13, in a chroot. Needs root and debootstrap.
# Usage: in_trixie.sh [ZIP [pytest's arguments]].
# Without a ZIP it only prepares the chroot, which is kept for later runs.
set -euo pipefail
root=${HEALPOLY_CHROOT:-/var/tmp/healpoly-qgis-trixie}

if [ ! -e "$root/.ready" ]; then
    debootstrap --variant=minbase trixie "$root" ${DEBIAN_MIRROR:-}
    chroot "$root" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        qgis python3-qgis xvfb xauth fonts-dejavu-core
    touch "$root/.ready"
fi
[ $# -gt 0 ] || exit 0

# Copies and a private /proc, so that nothing of this machine stays mounted in the chroot.
project=$(dirname "$0")/../..
rm -rf "$root/project"
mkdir -p "$root/project/qgis_plugin" "$root/project/dist" "$root/project/build"
cp -r "$project/build/references" "$project/build/qgis-pytest" "$root/project/build"
cp -r "$project/healpoly" "$project/data" "$root/project"
cp -r "$project/qgis_plugin/tests" "$root/project/qgis_plugin"
cp "$1" "$root/project/dist"
unshare --mount-proc="$root/proc" --pid --fork chroot "$root" \
    /project/qgis_plugin/tests/run.sh "/project/dist/$(basename "$1")" "${@:2}"
