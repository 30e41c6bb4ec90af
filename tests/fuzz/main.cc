// libFuzzer's way in. $RUMBO_FUZZ names the target, and the first argument is its corpus. Without
// it, the targets are listed.

#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iostream>

#include "tests/fuzz/targets.h"

namespace {

rumbo::test::FuzzTarget target;  // NOLINT(readability-identifier-naming)

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** argv) {
  const char* name = std::getenv("RUMBO_FUZZ");
  if (name == nullptr) {
    for (const auto& [each, unused] : rumbo::test::FuzzTargets()) std::cout << each << '\n';
    std::exit(0);
  }
  target = rumbo::test::FuzzTargets().at(name);
  const std::filesystem::path corpus = (*argv)[1];
  if (is_regular_file(corpus)) return 0;
  create_directories(corpus);
  for (std::size_t i = 0; i < target.seeds.size(); ++i)
    std::ofstream(corpus / ("seed" + std::to_string(i))) << target.seeds[i];
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  target.accepts(std::string(data, data + size));
  return 0;
}
