#include "core/filter/grid_update.h"

#include <algorithm>

#include "core/scan/degeneracy.h"

namespace rumbo {
namespace {

constexpr GridUpdateParams kParams;

}  // namespace

Update GridUpdate::Correct(const MultiStartFit& fit, double map_error_m, double travelled_m,
                           Belief& belief) {
  ApplyJump(fit.jump, belief);
  const Evidence evidence =
      GuardWeakDirection(fit.evidence, Minus(fit.pose, belief.pose()), belief.pose_covariance());
  const double lever_m = std::max(fit.lever_m, kParams.shortest_lever_m);
  const Vector3 typical = Square(map_error_m) * Vector3(1, 1, 1 / Square(lever_m));
  Update update = shared_error.Fuse(Belief::kMapError, evidence, typical.asDiagonal(),
                                    kParams.shared_length_m, travelled_m, belief);
  update.jump = fit.jump;
  return update;
}

}  // namespace rumbo
