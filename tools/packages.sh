# shellcheck shell=bash disable=SC2034
# The packages that each job needs on Debian and Ubuntu, and the way to get them.

BUILD_PACKAGES=(
  g++ cmake ninja-build ccache pkg-config
  protobuf-compiler protobuf-compiler-grpc libprotobuf-dev libgrpc++-dev
  libabsl-dev libceres-dev libeigen3-dev libhwy-dev libnanoflann-dev prometheus-cpp-dev libcpp-httplib-dev
  libspdlog-dev libfmt-dev libcli11-dev libyaml-cpp-dev nlohmann-json3-dev libstb-dev zlib1g-dev
  libsqlite3-dev libhiredis-dev libssl-dev libbz2-dev liblz4-dev libzstd-dev libgeographiclib-dev
)
PACKAGE_PACKAGES=(dpkg-dev file python3-pip python3-setuptools python3-wheel)
TEST_PACKAGES=(libgtest-dev libgmock-dev libbenchmark-dev redis-server haproxy prometheus openssl
  "${PACKAGE_PACKAGES[@]}" python3-grpcio python3-jsonschema python3-protobuf python3-yaml)
# Not every distribution has these. The tests that need one are then skipped.
BROWSER_PACKAGES=(chromium chromium-driver)
COMPOSE_PACKAGES=(docker-compose)
ROS1_PACKAGES=(catkin ros-environment libroscpp-dev libtopic-tools-dev libdiagnostic-msgs-dev libnav-msgs-dev libstd-srvs-dev
  libtf2-msgs-dev python3-rosbag python3-roslaunch python3-rosmaster python3-rospy python3-tf2-ros
  python3-diagnostic-msgs python3-nav-msgs python3-sensor-msgs python3-std-srvs)
LINT_PACKAGES=(git clang-format-22 clang-tidy-22 shellcheck flake8 mypy)
DEPLOY_PACKAGES=(python3 python3-yaml docker-compose debootstrap)
ARM64_PACKAGES=(g++-aarch64-linux-gnu qemu-user)
FUZZ_PACKAGES=(clang-22 libclang-rt-22-dev)
# Installing one of these would start it, now and at each boot. The tests start their own.
SERVER_PACKAGES=(redis-server haproxy prometheus)

is_debian_12() {
  grep -qsx 'ID=debian' /etc/os-release && grep -qsx 'VERSION_ID="12"' /etc/os-release
}

# Debian 12, Ubuntu 24.04, later ones, and their kin. The C library's version tells them from older ones.
has_packages() {
  command -v apt-get >/dev/null && dpkg --compare-versions "$(getconf GNU_LIBC_VERSION | cut -d' ' -f2)" ge 2.36
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# install_packages PACKAGE...: as root. It never removes one, and leaves no server running.
install_packages() (
  local policy=/usr/sbin/policy-rc.d package
  if [[ ! -e $policy ]]; then
    trap 'rm -f /usr/sbin/policy-rc.d' EXIT
    printf '#!/bin/sh\nexit 101\n' >$policy && chmod 755 $policy
  fi
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends --no-remove "$@" >/dev/null || exit
  for package in "${SERVER_PACKAGES[@]}"; do
    if [[ " $* " != *" $package "* ]]; then continue; fi
    if command -v systemctl >/dev/null; then systemctl --quiet disable "$package" || true; fi
    if [[ -e /etc/init.d/$package ]]; then update-rc.d "$package" disable >/dev/null || true; fi
  done
)

# need PACKAGE...
need() {
  if ! has_packages; then
    echo "This is neither Debian 12 nor Ubuntu 24.04, nor a later one, so nothing is installed for you." >&2
    echo "The job needs your system's equivalents of: $*" >&2
    return
  fi
  local package missing=()
  for package in "$@"; do
    if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
      missing+=("$package")
    fi
  done
  if ((${#missing[@]} == 0)); then return; fi
  if ((EUID != 0)) && ! command -v sudo >/dev/null; then
    echo "There is no sudo. As root, run: apt-get install ${missing[*]}" >&2
    return 1
  fi
  echo "Installing ${missing[*]}"
  # One broken source of the user's is no reason to stop.
  as_root apt-get update -qq || true
  as_root bash -c "$(declare -p SERVER_PACKAGES && declare -f install_packages); install_packages \"\$@\"" - \
    "${missing[@]}"
}

# Whether apt has each of them itself, and can install it without removing another.
is_on_offer() {
  local plan
  plan=$(LC_ALL=C apt-get install --simulate --no-remove --no-install-recommends "$@" 2>/dev/null) &&
    [[ $plan != *"Note, selecting"* ]]
}

# want PACKAGE...: only Debian 12 must have them.
want() {
  if is_debian_12 || { has_packages && is_on_offer "$@"; }; then
    need "$@"
  else
    echo "Unless you have these, the tests that need them are skipped: $*" >&2
  fi
}

need_for_tests() {
  need "${BUILD_PACKAGES[@]}" "${TEST_PACKAGES[@]}" "$@"
  want "${BROWSER_PACKAGES[@]}"
  want "${ROS1_PACKAGES[@]}"
  # Docker's own packages have it, and clash with the distribution's.
  if ! docker compose version >/dev/null 2>&1 || is_debian_12; then want "${COMPOSE_PACKAGES[@]}"; fi
}
