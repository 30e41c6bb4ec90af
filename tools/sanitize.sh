#!/usr/bin/env bash
# usage: sanitize.sh [address | thread] [core]. Run through ./run, which installs what it needs.
set -euo pipefail

kinds=(address thread)
target=all
for argument in "$@"; do
  case $argument in
    address | thread) kinds=("$argument") ;;
    core) target=rumbo-core-tests ;;
    *)
      echo "sanitize: \"$argument\" is none of address, thread and core" >&2
      exit 2
      ;;
  esac
done

export UBSAN_OPTIONS=print_stacktrace=1
for kind in "${kinds[@]}"; do
  # Protobuf's maps would get another layout than the library has.
  flags="-O1 -g1 -fsanitize=thread -U__SANITIZE_THREAD__ -D_GLIBCXX_TSAN=1"
  chosen=(--label-exclude core) # The core has no threads.
  if [[ $kind == address ]]; then
    chosen=()
    flags="-O1 -g1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
    # Under this sanitizer Eigen would take another allocator than the one that Ceres was built with.
    flags+=" -D_GLIBCXX_ASSERTIONS -DEIGEN_MALLOC_ALREADY_ALIGNED=1"
  fi
  # A user's project cannot link these libraries without the sanitizer.
  skipped=InstalledSdk
  # The thread sanitizer's runtime needs /proc, and room for a file.
  if [[ $kind == thread ]]; then skipped+='|InAnEmptyRoot|StartsOnAFullDisk'; fi
  chosen+=(--exclude-regex "$skipped")
  # The Monte Carlo runs of 50 seeds would take minutes each here.
  if [[ $target != all ]]; then
    chosen=(--label-regex core --exclude-regex 'Accuracy|IsNeverWrong|ACrowd|Campaign')
  fi
  # NDEBUG, because Debian's gRPC and protobuf are built with it, and their layouts depend on it.
  cmake -S . -B "build-$kind" -G Ninja -DCMAKE_CXX_COMPILER_LAUNCHER=ccache -DRUMBO_BUILD_TESTS=ON \
    -DCMAKE_BUILD_TYPE=Release -DCMAKE_CXX_FLAGS_RELEASE="$flags -DNDEBUG" --log-level=WARNING >/dev/null
  cmake --build "build-$kind" --parallel "$(nproc)" --target "$target"
  if [[ $kind == thread ]]; then
    export TSAN_OPTIONS="halt_on_error=1 suppressions=$PWD/tools/thread_sanitizer.supp"
    # It brings Abseil along, as it could not find the copy that Python loads later.
    cc -shared -fPIC -O1 tools/grpc_handoffs.c -o build-thread/grpc_handoffs.so \
      -Wl,--no-as-needed -labsl_synchronization
    export LD_PRELOAD=$PWD/build-thread/grpc_handoffs.so
  fi
  ctest --test-dir "build-$kind" --parallel "$(nproc)" --output-on-failure --no-tests=error "${chosen[@]}"
done
