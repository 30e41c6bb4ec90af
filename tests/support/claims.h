#pragma once

#include <string>
#include <vector>

#include "tests/support/drive.h"

namespace rumbo::test {

// What a localizer claimed on a recording, and what it said was wrong.
struct Claims {
  double total_s = 0;
  double tracking_s = 0;
  double lost_s = 0;
  double wrong_s = 0;   // Tracking, but over 0.5 m or 20 degrees off.
  double beyond_s = 0;  // With a pose that is further off than its bounds.
  std::vector<std::string> noticed;
  std::string diagnosed;  // At the end, as "sensor fault", with commas between several.
  Estimate last;
  LearnedCalibration learned;
};

// Times count from `from`.
Claims ClaimsOf(Localizer localizer, const Recording& recording, Stamp from = 0);

}  // namespace rumbo::test
