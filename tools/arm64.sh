#!/usr/bin/env bash
# usage: arm64.sh [CTEST ARGUMENT...]. Run through ./run, which installs the tools.
set -euo pipefail
# shellcheck source=tools/packages.sh
source tools/packages.sh

# Debian's libraries for arm64 are unpacked into a folder, as not all install beside the machine's own.
sysroot=$PWD/build/arm64/sysroot
if [[ ! -d $sysroot ]]; then
  state=$(mktemp -d)
  trap 'rm -rf "$state"' EXIT
  mkdir -p "$state"/{lists,archives}/partial "$state/root" build/arm64
  touch "$state/status"
  apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
    -o APT::Sandbox::User="$(id -un)" -o Dir::State::Lists="$state/lists" -o Dir::State::status="$state/status"
    -o Dir::Cache="$state" -o Dir::Cache::Archives="$state/archives")
  mapfile -t libraries < <(printf '%s\n' "${BUILD_PACKAGES[@]}" "${TEST_PACKAGES[@]}" | grep -e '-dev$' | grep -v dpkg)
  "${apt[@]}" update
  "${apt[@]}" install --yes --download-only --no-install-recommends "${libraries[@]}" libstdc++-12-dev protobuf-compiler protobuf-compiler-grpc
  for package in "$state"/archives/*.deb; do dpkg-deb --extract "$package" "$state/root"; done
  find "$state/root" -type l -lname '/*' -printf '%p %l\n' | while read -r link target; do
    ln -sfnr "$state/root$target" "$link"
  done
  mv "$state/root" "$sysroot"
fi

cmake -S . -B build/arm64 -G Ninja --toolchain cmake/arm64.cmake -DCMAKE_SYSROOT="$sysroot" \
  -DCMAKE_CXX_COMPILER_LAUNCHER=ccache -DRUMBO_WARNINGS_AS_ERRORS=ON --log-level=WARNING
cmake --build build/arm64 --parallel "$(nproc)" --target rumbo-core-tests rumbo rumbo-server
ctest --test-dir build/arm64 --parallel "$(nproc)" --output-on-failure --no-tests=error -L rumbo-core-tests "$@"
qemu-aarch64 -L "$sysroot" build/arm64/bin/rumbo demo --duration 5
