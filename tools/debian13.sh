#!/usr/bin/env bash
# usage: debian13.sh [JOB [ARGUMENT...]], as root. Does a job of ./run on a copy of the sources, in a
# Debian 13 that it keeps in build/debian13. With no job, it compiles all sources but makes no code.
set -euo pipefail

root=$PWD/build/debian13
if [[ ! -e $root/complete ]]; then
  rm -rf "$root" && mkdir -p "$root"
  debootstrap --variant=minbase trixie "$root" >/dev/null
  touch "$root/complete"
fi
mkdir -p "$root/src"
find "$root/src" -mindepth 1 -maxdepth 1 ! -name build -exec rm -rf {} +
git -c safe.directory="$PWD" ls-files -z --cached --others --exclude-standard |
  tar -c --null --ignore-failed-read --files-from - | tar -x -C "$root/src"

check() {
  # shellcheck source=tools/packages.sh
  source tools/packages.sh
  need "${BUILD_PACKAGES[@]}" libgtest-dev libgmock-dev libbenchmark-dev
  cmake -S . -B build/check -G Ninja -DRUMBO_BUILD_TESTS=OFF -DRUMBO_WARNINGS_AS_ERRORS=ON --log-level=WARNING >/dev/null
  cmake --build build/check --target rumbo_generate >/dev/null
  ninja -C build/check -t commands rumbo rumbo-server | grep -e ' -c ' | grep -v '\.pb\.' | sed 's/ -MD .* -o [^ ]* / -fsyntax-only /' |
    (cd build/check && xargs -d '\n' -P "$(nproc)" -n 1 sh -c)
  echo "All compiles on Debian 13."
}

job=(./run "$@")
if (($# == 0)); then job=(bash -c "set -euo pipefail; $(declare -f check); check"); fi
# The mounts are the new namespace's own, and go with it.
# shellcheck disable=SC2016
exec unshare --mount sh -ec '
  mount --rbind "$0" "$0" && mount --rbind /dev "$0/dev" && mount --rbind /proc "$0/proc" && mount --rbind /sys "$0/sys"
  cp /etc/hosts /etc/resolv.conf "$0/etc"
  exec chroot "$0" env --ignore-environment --chdir /src HOME=/root PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 "$@"' \
  "$root" "${job[@]}"
