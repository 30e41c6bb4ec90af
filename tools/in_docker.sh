#!/usr/bin/env bash
# usage: in_docker.sh demo|package [ARGUMENT...]. ./run calls it on a system that lacks the packages.
set -euo pipefail

job=$1
shift
if ! docker info >/dev/null 2>&1; then
  cat >&2 <<END
Rumbo builds on Debian 12, Ubuntu 24.04 and later ones. On this system, \`./run $job\` needs Docker:
  1. Install it. On Ubuntu and Debian, that is:  sudo apt install docker.io
  2. Let your user use it, and log in again:     sudo usermod -aG docker \$USER
  3. Run \`./run $job\` again.
Or run \`./run build\`, which lists the libraries to install yourself, and then tries to build.
END
  exit 1
fi

echo "This system lacks the packages that Rumbo needs, so it is built in Docker, on Debian 12." >&2
image=rumbo-build
docker build ${RUMBO_BASE_IMAGE:+--build-arg "BASE=$RUMBO_BASE_IMAGE"} --target build --tag $image . >&2
if [[ $job == demo ]]; then
  exec docker run --rm --init --network host --user "$(id -u):$(id -g)" --volume "$PWD:$PWD" --workdir "$PWD" \
    $image /src/build/bin/rumbo demo "$@"
fi
mkdir -p build/packages
docker run --rm --volume "$PWD/docs:/src/docs:ro" --volume "$PWD/README.md:/src/README.md:ro" $image \
  sh -c './run package >&2 && cd build/packages && tar -c ./*.deb ./*.tar.gz ./*.whl' |
  tar -x -C build/packages
ls build/packages/*.{deb,tar.gz,whl}
