#!/usr/bin/env bash
# Run the plugin's tests on QGIS 3.40, in a Debian 13 tree. As root on Debian, with mmdebstrap.
# Usage: scripts/test_qgis_340.sh TREE [pytest's arguments]
set -euo pipefail
tree=$(realpath -m "${1:?name a folder for the tree, outside the checkout}")
shift
[ $# -gt 0 ] || set -- tests/qgis_plugin
cd "$(dirname "$0")/.."
shared=$(realpath -m "${NHLP_GEO_SHARED:-../shared}")

# Mounts are made in a namespace of their own, and end with it: deleting the tree deletes no more.
isolated=(unshare --mount --propagation private)

if [ ! -e "$tree/.nhlp-geo" ]; then
    codename=$(. /etc/os-release && echo "$VERSION_CODENAME")
    mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $codename" 'Origin: Debian' |
        sed -n 1p)
    # It refuses a folder that holds anything.
    "${isolated[@]}" mmdebstrap --variant=apt \
        --include=qgis,python3-qgis,python3-venv,xvfb,xauth,fonts-dejavu-core \
        --include=openssl,poppler-utils \
        trixie "$tree" "${mirror:?run apt-get update first}"
    touch "$tree/.nhlp-geo"
fi

# pip reaches its index as it does outside.
for file in /etc/{resolv.conf,hosts,pip.conf,ssl/certs/ca-certificates.crt}; do
    [ ! -e "$file" ] || cp --remove-destination "$file" "$tree$file"
done

# The tests get a copy of the checkout, with its uncommitted work.
rm -rf --one-file-system "$tree/src"
mkdir -p "$tree/src" "$tree/shared"
git ls-files -z --cached --others --exclude-standard |
    tar --create --null --files-from - --ignore-failed-read | tar --extract --directory "$tree/src"

inside='
    set -e
    cd /src
    if ! cmp -s setup.cfg /opt/venv/setup.cfg; then
        python3 -m venv /opt/venv
        /opt/venv/bin/pip install --quiet --only-binary :all: --no-compile --editable ".[dev]"
        cp setup.cfg /opt/venv
    fi
    QT_QPA_PLATFORM=offscreen python3 -c "from qgis.core import Qgis; print(Qgis.version())"
    # The shell stays, as the first process, to reap those that the tests orphan.
    /opt/venv/bin/pytest "$@" || exit
'
enter='
    set -e
    tree=$1 shared=$2
    shift 2
    mount --rbind /dev "$tree/dev"
    [ ! -d "$shared" ] || mount --bind -o ro "$shared" "$tree/shared"
    exec chroot "$tree" "$@"
'
"${isolated[@]}" --pid --fork --kill-child --mount-proc="$tree/proc" \
    sh -c "$enter" sh "$tree" "$shared" \
    env -u VIRTUAL_ENV -u TMPDIR PATH=/usr/bin:/bin HOME=/root LC_ALL=C.UTF-8 \
    NHLP_GEO_SHARED=/shared NUMBA_CACHE_DIR=/var/cache/numba \
    bash -c "$inside" bash "$@"
