#pragma once

#include "client/cli/command.h"
#include "core/types/localizer_options.h"

namespace rumbo::cli {

// The flags for a session's options.
inline void DeclareOptions(const Command& command, LocalizerOptions& options) {
  command.Choice("--sources", options.sources, kSourcesNames, "Which sensors move the pose");
  IcpOptions& icp = options.icp;
  command.Choice("--icp-metric", icp.metric, kIcpMetricNames, "What ICP minimises");
  command.Choice("--icp-covariance", icp.covariance, kIcpCovarianceNames,
                 "How a match's covariance is found");
  command.Option("--icp-fixed-sigma-m", icp.fixed_sigma_m, 1e-5, 10, "Of the fixed covariance");
  command.Option("--icp-fixed-sigma-rad", icp.fixed_sigma_rad, 1e-5, 10, "Of the fixed covariance");
  command.Option("--keyframe-distance", icp.keyframe_distance_m, 1e-3, 10,
                 "Metres between keyframes");
  command.Option("--keyframe-angle", icp.keyframe_angle_rad, 1e-3, 3, "Radians between keyframes");
  command.Choice("--grid-model", options.grid_model, kGridModelNames,
                 "How scans are compared with a grid");
  command.Option("--beam-gate", options.beam_gate, 1, 1e4,
                 "The chi-square past which the beam model ignores a beam");
  LandmarkOptions& landmarks = options.landmarks;
  command.Option("--association-radius", landmarks.association_radius_m, 1e-3, 100,
                 "Metres from a landmark within which a sighting may be taken for it");
  command.Option("--fewest-landmarks", landmarks.fewest_landmarks, 1, 1000,
                 "That allow a correction");
  command.Flag("--prediction-only", landmarks.prediction_only, "Never correct on landmarks");
}

}  // namespace rumbo::cli
