#!/usr/bin/env bash
# usage: runtime_packages.sh PROGRAM...
# Prints the Debian packages that hold the shared libraries which the programs name.
set -euo pipefail

objdump -p "$@" | awk '$1 == "NEEDED" { print "*-linux-gnu*/" $2 }' | sort -u |
  xargs dpkg-query --search | cut -d: -f1 | sort -u
