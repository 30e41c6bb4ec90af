#pragma once

#include <optional>

#include "absl/container/inlined_vector.h"
#include "core/estimator/prediction.h"
#include "core/scan/misfit.h"
#include "core/scan/scan_fit.h"
#include "core/search/search.h"
#include "core/types/source.h"

namespace rumbo {

// A pose that is worth trying.
struct Proposal {
  Pose2 pose;
  Matrix3 covariance;
};

using Proposals = absl::InlinedVector<Proposal, 2>;

// One reading of a source that tells where the robot is on the map: a scan, landmarks, or a fix.
// The monitor knows them only through this.
class Witness {
 public:
  struct Nature {
    Source source = 0;
    Pose2 mount;
    Adjustment applied;
    double view = 1;  // The share of a full view that the reading has. A narrow one says less.
    // Whether it has many returns, which check each other. If they fit, only what they share can be
    // wrong: the sensor's mount and clock. A fix has no such check.
    bool is_redundant = true;
    bool has_heading = true;
    bool is_precise = true;  // Enough to vouch for a pose against another source.
    bool outvotes = false;   // Whether it is of things that are sure to stay.
  };

  explicit Witness(const Nature& nature) : nature_(nature) {}
  virtual ~Witness() = default;

  const Nature& nature() const { return nature_; }

  // The best fit near a guess, if the sensor departs so from its description.
  virtual ScanFit Fit(const Pose2& guess, const Matrix3& uncertainty,
                      const Adjustment& adjustment) const = 0;
  virtual Misfit Check(const ScanFit& fit, const Adjustment& adjustment) const = 0;
  // Other poses near the prediction, after a first fit with this score.
  virtual Proposals Propose(const Prediction& /*prediction*/, double /*score*/,
                            double /*usual_score*/) const {
    return {};
  }
  // Takes the reading's turn in a search of the map.
  virtual Search::Found Look(Search& search, const Search::Step& step) const = 0;
  // For a reading that is not redundant, and does not fit a pose: where it has the robot instead.
  virtual std::optional<Pose2> Dissent(const Prediction& /*prediction*/) const {
    return std::nullopt;
  }

 private:
  Nature nature_;
};

}  // namespace rumbo
