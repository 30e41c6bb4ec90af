#!/usr/bin/env bash
# usage: wheel.sh FOLDER. Builds the wheel of the Python SDK there, and installs it in FOLDER/site.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
pip=("${PYTHON:-/usr/bin/python3}" -m pip --quiet --disable-pip-version-check)

# From a copy, as a build litters its sources.
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
mkdir "$copy/client"
cp -r "$root/proto" "$copy"
cp -r "$root/client/python" "$copy/client"
rm -rf "$1/site" "$1"/rumbo*.whl
"${pip[@]}" wheel --no-index --no-deps --no-build-isolation --wheel-dir "$1" "$copy/client/python"
"${pip[@]}" install --no-index --no-deps --root-user-action=ignore --target "$1/site" "$1"/rumbo*.whl
