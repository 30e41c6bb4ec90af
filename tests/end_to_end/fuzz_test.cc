#include <filesystem>
#include <fstream>

#include "tests/fuzz/targets.h"
#include "tests/support/expect.h"
#include "tests/support/process.h"

namespace rumbo::test {
namespace {

TEST(Fuzz, EveryTargetAcceptsItsSeeds) {
  for (const auto& [name, target] : FuzzTargets()) {
    for (const std::string& seed : target.seeds)
      EXPECT_TRUE(target.accepts(seed)) << name << ": " << seed.substr(0, 40);
  }
}

}  // namespace
}  // namespace rumbo::test
