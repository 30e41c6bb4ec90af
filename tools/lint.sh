#!/usr/bin/env bash
# usage: lint.sh lint|format [C++ FILE...]. Run through ./run, which installs the tools.
set -euo pipefail
# shellcheck source=tools/packages.sh
source tools/packages.sh

job=$1
shift
files() { git ls-files --cached --others --exclude-standard -- "$@"; }
if (($# > 0)); then sources=("$@"); else mapfile -t sources < <(files '*.cc' '*.h' '*.c' '*.js'); fi

# From the PATH, else from its Go module, else from npm.
buf_version=1.75.0
PATH=$PATH:$PWD/build/go-bin:$PWD/build/node_modules/.bin
if ! command -v buf >/dev/null && command -v go >/dev/null; then
  GOBIN=$PWD/build/go-bin go install "github.com/bufbuild/buf/cmd/buf@v$buf_version" ||
    echo "lint: Go could not build buf, so npm is tried" >&2
fi
if ! command -v buf >/dev/null; then
  command -v npm >/dev/null || need npm
  npm install --silent --no-save --no-package-lock --prefix build "@bufbuild/buf@$buf_version"
fi

if [[ $job == format ]]; then
  clang-format-22 -i "${sources[@]}"
  exec buf format --write proto
fi

clang-format-22 --dry-run --Werror "${sources[@]}"
# The folders of core/ depend on each other one way only. tsort names any loop.
files 'core/*.cc' 'core/*.h' | xargs grep -o '^#include "core/.*"' |
  sed -E 's|^(core(/\w+)?)/[^/]+:#include "(core(/\w+)?)/[^/]+$|\3 \1|' | tsort >/dev/null
buf lint proto
for baseline in tests/compatibility/*/api.binpb; do buf breaking proto --against "$baseline"; done
buf format --diff --exit-code proto
files run .ci/run '*.sh' | xargs shellcheck --external-sources
files '*.py' | xargs /usr/bin/python3 -m flake8
tools/wheel.sh build/lint
cp client/examples/*.py client/ros/launch/*.py build/lint/site
(cd build/lint/site && /usr/bin/python3 -m mypy --config-file "$OLDPWD/client/python/pyproject.toml" \
  -p rumbo -m robot -m fleet_adapter -m localization_launch -m bringup_launch -m online_async_launch)
# Most of clang-tidy's time goes to the headers too, so it takes the compiler's units, unless files are named.
by_folder=$( (($# == 0)) && echo ON || echo OFF)
cmake -S . -B build/tidy -G Ninja "-DRUMBO_UNITY_BUILD=$by_folder" -DRUMBO_BUILD_TESTS=ON --log-level=WARNING >/dev/null
cmake --build build/tidy --target rumbo_generate >/dev/null
if (($# == 0)); then
  # It looks for unused using-declarations and aliases only in the file that it is given.
  files '*.cc' | xargs grep -oP '^\s*(using [\w:]+::\K\w+(?=;)|namespace \K\w+(?= =))' | while IFS=: read -r file name; do
    (($(grep -cw "$name" "$file") > 1)) || { echo "$file: $name is declared and never used" >&2 && exit 1; }
  done
  mapfile -t sources < <(sed -nE "s|^ *\"file\": \"$PWD/(.*)\",?$|\1|p" build/tidy/compile_commands.json |
    grep -v -e '/rumbo_api' -e '\.pb\.cc$' -e '/page_files' | sort -u)
fi
# Debian has no ROS 2, so `./run ros2-test` lints that node. ROS 1's headers need C++17.
printf '%s\n' "${sources[@]}" | grep -E '\.(cc|cxx)$' | grep -v '/ros2_' |
  sed 's|^client/ros/|--extra-arg=-std=c++17 &|' | xargs -P "$(nproc)" -L 1 clang-tidy-22 -p build/tidy --quiet
echo "The linters found nothing."
