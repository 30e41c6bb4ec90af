#pragma once

#include <vector>

#include "core/estimator/landmark_update.h"
#include "core/monitor/witness.h"

namespace rumbo {

// Sightings, or the poles and reflectors of a scan.
class LandmarkWitness final : public Witness {
 public:
  LandmarkWitness(const std::vector<Observation>& observations, const LandmarkIndex& map,
                  const LandmarkOptions& options, const LandmarkUpdate& learned);

  // Those whose ids are not on the map say nothing.
  static int CountKnown(const std::vector<Observation>& observations, const LandmarkIndex& map);

  ScanFit Fit(const Pose2& guess, const Matrix3& uncertainty,
              const Adjustment& adjustment) const override;
  Misfit Check(const ScanFit& fit, const Adjustment& adjustment) const override;

  Search::Found Look(Search& search, const Search::Step& step) const override;

 private:
  bool ExpectsAny(const Pose2& pose) const;

  const std::vector<Observation>& observations_;
  const LandmarkIndex& map_;
  const LandmarkOptions& options_;
  const LandmarkUpdate& learned_;
  int known_;
};

}  // namespace rumbo
