#pragma once

#include "core/estimator/predictor.h"
#include "core/fixes/fix_aligner.h"
#include "core/monitor/witness.h"

namespace rumbo {

// A fix. Its position may fit where its heading does not.
class FixWitness final : public Witness {
 public:
  // `allowance` is a covariance, for the sensor's steady errors that are not learned yet.
  FixWitness(const FixOnMap& fix, const Adjustment& applied, const Predictor& predictor,
             const Matrix3& allowance);

  // A fix that lies ahead or behind by no more than wheels can slip says that they did. Returns
  // what that adds to the prediction's covariance.
  Matrix3 Slip(const Prediction& prediction, double most_m) const;
  // Adds the fix to those that fit no pose, and lays the robot's path on them to propose one.
  void Align(FixAligner& aligner);
  // The part of the fix that fits a pose, if any.
  std::optional<FixOnMap> Accepted(const Pose2& pose, const Matrix3& uncertainty,
                                   const Adjustment& adjustment) const;

  ScanFit Fit(const Pose2& guess, const Matrix3& uncertainty,
              const Adjustment& adjustment) const override;
  Misfit Check(const ScanFit& fit, const Adjustment& adjustment) const override;
  Proposals Propose(const Prediction& prediction, double score, double usual_score) const override;
  Search::Found Look(Search& search, const Search::Step& step) const override;
  std::optional<Pose2> Dissent(const Prediction& prediction) const override;

 private:
  FixOnMap As(const Adjustment& adjustment) const;
  Proposal Aligned() const;

  const FixOnMap& fix_;
  const Predictor& predictor_;
  Matrix3 allowance_;
  std::optional<FixAligner::Alignment> aligned_;
};

}  // namespace rumbo
