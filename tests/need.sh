#!/bin/sh
# usage: need.sh 'CHECK:PACKAGE...'...
# Installs the Debian packages of each shell command CHECK that fails. Elsewhere it names them.
set -eu

missing=
for need in "$@"; do
    sh -c "${need%:*}" >/dev/null 2>&1 || missing="$missing ${need##*:}"
done
[ -n "$missing" ] || exit 0
if ! command -v apt-get >/dev/null; then
    echo "install the like of Debian's$missing" >&2
    exit 2
fi
[ "$(id -u)" = 0 ] && sudo= || sudo=sudo
$sudo apt-get update
# shellcheck disable=SC2086 # Each word is a package.
$sudo apt-get install -y --no-install-recommends $missing
