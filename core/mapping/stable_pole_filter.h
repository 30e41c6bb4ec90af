#pragma once

#include <vector>

#include "core/landmarks/observation.h"
#include "core/scan/segments.h"

namespace rumbo::mapping {

// Among clutter, many things look like a pole in one scan. This passes those that stand free, and
// that several of one lidar's keyframes in a row have shown at the same place.
class StablePoleFilter {
 public:
  // `reckoned` is the robot's pose in any frame that does not jump.
  std::vector<Observation> Filter(PooledVector<Beam> beams, const ScanPoints& points,
                                  const Pose2& reckoned);

 private:
  struct Seen {
    Vector2 at;
    int times;
  };
  std::vector<Seen> last_;
};

}  // namespace rumbo::mapping
