#!/usr/bin/env bash
# usage: ros2_test.sh [TEST...]. Run through ./run, with a ROS 2 sourced that has Nav2.
set -euo pipefail

if [[ ${ROS_VERSION:-} != 2 ]]; then
  echo "Source a ROS 2 first, as with: source /opt/ros/jazzy/setup.bash" >&2
  exit 1
fi
# Where Rumbo does not build, the archive's programs serve.
if ! command -v rumbo-server >/dev/null; then
  ./run build
  PATH=$PWD/build/bin:$PATH
fi
work=$PWD/build/ros2-${ROS_DISTRO:-other}
cmake -S client/ros -B "$work" -G Ninja "-DCMAKE_INSTALL_PREFIX=$work/install" -DCMAKE_EXPORT_COMPILE_COMMANDS=ON \
  -DRUMBO_WARNINGS_AS_ERRORS=ON -DPython3_EXECUTABLE=/usr/bin/python3 --log-level=WARNING >/dev/null
cmake --build "$work" --target install | grep -v '^-- '
if command -v clang-tidy-22 >/dev/null && (($# == 0)); then
  clang-tidy-22 -p "$work" --quiet client/ros/src/ros2_*.cc
fi

export AMENT_PREFIX_PATH=$work/install:$AMENT_PREFIX_PATH LD_LIBRARY_PATH=$work/install/lib:${LD_LIBRARY_PATH:-}
export RUMBO=rumbo RUMBO_SERVER=rumbo-server PYTHONPATH=$PWD/tests/ros:${PYTHONPATH:-}
# DDS sends multicast, so the tests get a network of their own.
isolate=(unshare --net)
if ((EUID != 0)); then isolate+=(--map-root-user); fi
if ! "${isolate[@]}" true; then
  echo "The tests need a network namespace. On Ubuntu, allow that until the next boot with:" >&2
  echo "  sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0" >&2
  exit 1
fi
cd tests/ros2
exec "${isolate[@]}" sh -ec 'ip link set lo up multicast on; exec "$@"' - \
  /usr/bin/python3 -B -m unittest discover --verbose "${@/#/-k}"
