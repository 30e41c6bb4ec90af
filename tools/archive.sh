#!/usr/bin/env bash
# usage: archive.sh BIN ARCHIVE
# Packs rumbo and rumbo-server from the folder BIN with every library that they load, the C library too.
set -euo pipefail
tools=$(dirname "$0")
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
root=$stage/rumbo
mkdir -p "$root"/{bin,lib,libexec,licences}

programs=("$1/rumbo" "$1/rumbo-server")
mapfile -t libraries < <(ldd "${programs[@]}" | grep -oP '^\t(.* => )?\K/\S+' | sort -u)
cp --dereference "${libraries[@]}" "$root/lib"
loader=$(basename "$root"/lib/ld-linux*)
for program in "${programs[@]}"; do
  name=$(basename "$program")
  strip -o "$root/libexec/$name" "$program"
  cc -static -Os -s -Wall -Wextra -Werror -DPROGRAM="\"$name\"" -DLOADER="\"$loader\"" "$tools/launcher.c" \
    -o "$root/bin/$name"
done

# Each library's terms, and the Debian package whose source it was built from.
if command -v dpkg-query >/dev/null; then
  mapfile -t patterns < <(realpath "${libraries[@]}" | sed 's|.*/|*/|')
  dpkg-query --search "${patterns[@]}" | grep "$(uname -m)-linux-gnu/" | cut -d: -f1 | sort -u | while read -r package; do
    dpkg-query --show "$package" >>"$root/licences/packages.txt"
    # Slim images leave the documents out.
    if [[ -f /usr/share/doc/$package/copyright ]]; then cp "/usr/share/doc/$package/copyright" "$root/licences/$package"; fi
  done
fi
tar -C "$stage" --owner=0 --group=0 -czf "$2" rumbo
