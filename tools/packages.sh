# shellcheck shell=bash disable=SC2034
# The Debian 12 packages that each job needs, and the way to get them.

BUILD_PACKAGES=(
  g++ cmake ninja-build ccache pkg-config
  protobuf-compiler protobuf-compiler-grpc libprotobuf-dev libgrpc++-dev
  libabsl-dev libeigen3-dev libhwy-dev libnanoflann-dev prometheus-cpp-dev libcpp-httplib-dev
  libspdlog-dev libfmt-dev libcli11-dev libyaml-cpp-dev nlohmann-json3-dev libstb-dev zlib1g-dev
  libsqlite3-dev libhiredis-dev libssl-dev libbz2-dev liblz4-dev libzstd-dev libgeographiclib-dev
)
PACKAGE_PACKAGES=(dpkg-dev file python3-pip python3-setuptools python3-wheel)
TEST_PACKAGES=(libgtest-dev libgmock-dev libbenchmark-dev
  redis-server haproxy prometheus docker-compose openssl chromium chromium-driver
  "${PACKAGE_PACKAGES[@]}" python3-grpcio python3-protobuf python3-numpy
  python3-rosbag python3-roslaunch python3-rosmaster python3-rospy python3-tf2-ros catkin
  python3-diagnostic-msgs python3-nav-msgs python3-sensor-msgs python3-std-srvs)
LINT_PACKAGES=(git clang-format-22 clang-tidy-22 shellcheck flake8 mypy)
DEPLOY_PACKAGES=(python3 python3-yaml docker-compose debootstrap)
ARM64_PACKAGES=(g++-aarch64-linux-gnu qemu-user)
FUZZ_PACKAGES=(clang-22 libclang-rt-22-dev)

is_debian_12() {
  grep -qsx 'ID=debian' /etc/os-release && grep -qsx 'VERSION_ID="12"' /etc/os-release
}

# need PACKAGE...
need() {
  if ! is_debian_12; then
    echo "This is not Debian 12, so nothing is installed for you. The build needs these" >&2
    echo "packages, or your system's equivalents: $*" >&2
    return
  fi
  local package missing=() sudo=()
  for package in "$@"; do
    if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
      missing+=("$package")
    fi
  done
  if ((${#missing[@]} == 0)); then return; fi
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "There is no sudo. As root, run: apt-get install ${missing[*]}" >&2
      return 1
    fi
    sudo=(sudo)
  fi
  echo "Installing ${missing[*]}"
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}
