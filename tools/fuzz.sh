#!/usr/bin/env bash
# usage: fuzz.sh [SECONDS [TARGET...]]. Run through ./run, which installs what it needs.
# The corpora grow in build-fuzz/corpus, and what a target finds is left in build-fuzz/found.
set -euo pipefail

seconds=${1:-120}
shift || true
flags="-O1 -gline-tables-only -DNDEBUG -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize=vptr -fno-sanitize-recover=all"
flags+=" -DEIGEN_MALLOC_ALREADY_ALIGNED=1" # As Ceres was built.
CC=clang-22 CXX=clang++-22 cmake -S . -B build-fuzz -G Ninja -DCMAKE_CXX_COMPILER_LAUNCHER=ccache -DRUMBO_BUILD_TESTS=ON \
  -DCMAKE_BUILD_TYPE=Release -DCMAKE_CXX_FLAGS_RELEASE="$flags" --log-level=WARNING >/dev/null
cmake --build build-fuzz --parallel "$(nproc)" --target rumbo-fuzz

cd build-fuzz
mkdir -p found
if (($# == 0)); then mapfile -t targets < <(bin/rumbo-fuzz); else targets=("$@"); fi
# shellcheck disable=SC2016 # The inner shell expands these.
printf '%s\n' "${targets[@]}" | xargs -P "$(nproc)" -n 1 bash -c '
  RUMBO_FUZZ=$1 bin/rumbo-fuzz "corpus/$1" -max_total_time="$0" -timeout=25 -malloc_limit_mb=512 \
    -artifact_prefix="found/$1-" >"$1.log" 2>&1 || { echo "$1: FOUND; see build-fuzz/$1.log"; exit 1; }
  echo "$1: $(tail -n 1 "$1.log")"' "$seconds"
