#include "core/mapping/frame_tie.h"

#include <algorithm>
#include <limits>

#include "core/fixes/projection.h"
#include "core/search/landmark_search.h"

namespace rumbo::mapping {
namespace {

constexpr std::size_t kMarks = 8;
constexpr std::size_t kFewestMarks = 5;
constexpr std::size_t kMostPatterns = 50;
constexpr double kMarkSigmaM = 0.05;
constexpr double kMostUnmatched = 0.25;

// Looks for the landmarks around each of a few of the second's among the first's.
std::optional<Pose2> ByLandmarks(const std::vector<Landmark>& first, std::vector<Landmark> second) {
  if (std::min(first.size(), second.size()) < kFewestMarks) return std::nullopt;
  const LandmarkIndex index(first, nullptr);
  const std::vector<Landmark> centres = second;
  for (std::size_t i = 0; i < centres.size(); i += centres.size() / kMostPatterns + 1) {
    const Point2 centre = centres[i].position;
    std::ranges::stable_sort(second, {}, [&centre](const Landmark& landmark) {
      return Norm(landmark.position.x - centre.x, landmark.position.y - centre.y);
    });
    Pattern pattern;
    for (const Landmark& landmark : std::span(second).first(std::min(kMarks, second.size())))
      pattern.marks.push_back({landmark.position, std::nullopt, kMarkSigmaM});
    const Pose2 frame = {centre.x, centre.y, 0};
    Candidates found = {.limit = 2 * kMostUnmatched, .margin = kMostUnmatched};
    LandmarkSearch{pattern.Sample(frame)}.Advance(index, {}, std::numeric_limits<int>::max(),
                                                  found);
    if (found.complete() && found.entries.size() == 1)
      return found.entries[0].pose * Inverse(frame);
  }
  return std::nullopt;
}

}  // namespace

std::optional<Pose2> TieFrames(const Bearings& first, const Bearings& second) {
  if (first.site_from_frame && second.site_from_frame)
    return Between(*first.site_from_frame, *second.site_from_frame);
  if (first.georeference && second.georeference) {
    if (const auto origin = Project(*first.georeference, second.georeference->origin)) {
      return Pose2{origin->x, origin->y,
                   WrapAngle(second.georeference->yaw_rad - first.georeference->yaw_rad)};
    }
  }
  return ByLandmarks(first.landmarks, second.landmarks);
}

}  // namespace rumbo::mapping
