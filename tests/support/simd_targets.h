#pragma once

#include <gtest/gtest.h>
#include <hwy/targets.h>

namespace rumbo::test {

// Runs `compute` on each instruction set that this machine has. All must give the same bits.
template <typename Compute>
auto OnEveryTarget(Compute compute) {
  auto result = compute();
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    EXPECT_TRUE(compute() == result) << hwy::TargetName(target);
  }
  hwy::SetSupportedTargetsForTest(0);
  return result;
}

}  // namespace rumbo::test
