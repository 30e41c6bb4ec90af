#include "core/mapping/live/finish.h"

#include <algorithm>
#include <tuple>

#include "core/base/status_macros.h"
#include "core/mapping/disputes.h"
#include "core/mapping/tears.h"

namespace rumbo::mapping {
namespace {

bool SeesAnything(const Keyframe& keyframe) {
  return !keyframe.returns.empty() || !keyframe.sightings.empty();
}

// The stretches follow each other in one drive.
std::vector<Trajectory> TrajectoriesOf(std::span<Stretch> stretches) {
  Trajectory whole = {stretches.back().robot};
  if (stretches[0].keyframes[0].stamp != 0)
    whole.keyframes.push_back(stretches[0].keyframes[0].Blind());
  bool has_wheels = false;
  for (Stretch& stretch : stretches) {
    for (Keyframe& keyframe : stretch.keyframes) {
      const Keyframe& kept =
          whole.keyframes.emplace_back(stretch.is_passing ? keyframe.Blind() : std::move(keyframe));
      has_wheels |= kept.by_wheels != Pose2{};
      whole.has_scans |= !kept.returns.empty();
      if (whole.keyframes.size() > 1)
        whole.rows.push_back({kept.stamp, kept.reckoned, whole.keyframes.size() - 1});
    }
  }
  if (whole.rows.empty()) return {};
  if (has_wheels && whole.has_scans) SettleDisputes(whole);
  return CutAtTears(std::move(whole));
}

// The unbroken pieces of all drives, and for each the stretches at its ends.
struct Pieces {
  std::optional<Tie> TieOf(std::size_t piece) const {
    const std::optional<Anchor>& anchor = firsts[piece]->anchor;
    if (!anchor || trajectories[piece].follows_tear) return std::nullopt;
    if (anchor->drive.empty()) return Tie{piece, std::nullopt, anchor->pose};
    for (std::size_t other = 0; other < trajectories.size(); ++other) {
      if (other == piece || firsts[other]->drive != anchor->drive) continue;
      const std::vector<Keyframe>& keyframes = trajectories[other].keyframes;
      const auto found = std::ranges::find(keyframes, anchor->travelled_m, &Keyframe::travelled_m);
      if (found != keyframes.end())
        return Tie{piece, {{other, found - keyframes.begin()}}, anchor->pose};
    }
    return std::nullopt;
  }

  std::vector<Trajectory> trajectories;
  std::vector<const Stretch*> firsts;
  std::vector<const Stretch*> lasts;
};

Pieces PiecesOf(std::vector<Stretch>& stretches) {
  std::erase_if(stretches, [](const Stretch& stretch) { return stretch.keyframes.empty(); });
  std::ranges::sort(stretches, {}, [](const Stretch& stretch) {
    return std::tie(stretch.began_unix_s, stretch.drive, stretch.serial);
  });
  Pieces pieces;
  for (auto first = stretches.begin(); first != stretches.end();) {
    auto end = first + 1;
    while (end != stretches.end() && end->drive == first->drive && !end->anchor &&
           end->serial == std::prev(end)->serial + 1)
      ++end;
    std::ranges::move(TrajectoriesOf({first, end}), std::back_inserter(pieces.trajectories));
    pieces.firsts.resize(pieces.trajectories.size(), &*first);
    pieces.lasts.resize(pieces.trajectories.size(), &*std::prev(end));
    first = end;
  }
  return pieces;
}

}  // namespace

absl::StatusOr<Finished> Finish(std::vector<Stretch> stretches, const PreparedMap* base,
                                double resolution_m) {
  const Pieces pieces = PiecesOf(stretches);
  const std::vector<Trajectory>& trajectories = pieces.trajectories;
  const auto sees = [](const Trajectory& one) {
    return std::ranges::any_of(one.keyframes, SeesAnything);
  };
  if (std::ranges::none_of(trajectories, sees))
    return absl::FailedPreconditionError("no robot has added scans or sightings to it yet");
  MapperOptions options = {.resolution_m = resolution_m, .base = base};
  for (std::size_t piece = 0; piece < trajectories.size(); ++piece) {
    if (const auto tie = pieces.TieOf(piece); tie && (tie->from || base != nullptr))
      options.ties.push_back(*tie);
  }
  Finished finished;
  RUMBO_ASSIGN_OR_RETURN(finished.result, BuildMap(trajectories, options));
  for (std::size_t piece = 0; piece < trajectories.size(); ++piece) {
    const Stretch& last = *pieces.lasts[piece];
    const std::vector<Keyframe>& keyframes = trajectories[piece].keyframes;
    finished.map_from_own.erase(last.drive);
    if (const std::optional<MappedPath>& path = finished.result.paths[piece]) {
      finished.map_from_own[last.drive] = path->keyframes.back().pose * Inverse(last.own.pose);
    } else if (sees(trajectories[piece])) {
      finished.left_out.push_back(
          {last.robot_id, keyframes.back().travelled_m - keyframes[0].travelled_m});
    }
  }
  return finished;
}

}  // namespace rumbo::mapping
