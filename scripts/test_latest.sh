#!/usr/bin/env bash
# Runs `make test` on Debian 13's QGIS, in a chroot under build/ that is kept for the next time.
# Arguments go to pytest. It needs root, and about 3 GB.
set -euo pipefail
cd "$(dirname "$0")/.."

if [ "$(id -u)" -ne 0 ]; then
    exec sudo --preserve-env scripts/test_latest.sh "$@"
fi
# Mounts in a namespace of their own end with the run, so deleting build/ can never follow one.
if [ -z "${TERRABAYES_UNSHARED:-}" ]; then
    scripts/setup.sh debootstrap
    TERRABAYES_UNSHARED=1 exec unshare --mount scripts/test_latest.sh "$@"
fi

root=$PWD/build/trixie
if [ ! -e "$root/.ready" ]; then
    # On Debian, apt's own mirror. Elsewhere there is none, and debootstrap takes its default.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    debootstrap --variant=minbase --include=ca-certificates,make trixie "$root" $mirror
    touch "$root/.ready"
fi

mkdir -p "$root/checkout" "$root/scenes" "$root/venv" "$root/build"
mount --rbind /dev "$root/dev"
mount --rbind /proc "$root/proc"
mount --bind . "$root/checkout"
mount --bind "$root/venv" "$root/checkout/.venv"
mount --bind "$root/build" "$root/checkout/build"
# The host's way to the network.
for file in /etc/hosts /etc/resolv.conf /etc/ssl/certs/ca-certificates.crt; do
    touch "$root$file"
    mount --bind --read-only "$file" "$root$file"
done
if [ -d "${TERRABAYES_SCENES:-}" ]; then
    mount --bind --read-only "$TERRABAYES_SCENES" "$root/scenes"
    export TERRABAYES_SCENES=/scenes
fi

chroot "$root" env PATH=/usr/sbin:/usr/bin LC_ALL=C.UTF-8 TMPDIR=/tmp HOME=/root \
    make --directory /checkout test ARGS="${*@Q}"
