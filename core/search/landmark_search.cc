#include "core/search/landmark_search.h"

#include <algorithm>
#include <array>
#include <functional>

namespace rumbo {
namespace {

using Mark = Pattern::Mark;

constexpr std::size_t kMostMarks = 16;
constexpr double kMemoryM = 4;
constexpr double kSameThingM = 0.25;
constexpr double kShortestBaseM = 0.5;
constexpr int kLookUpWork = 2;  // Of the budget.
// Some marks are clutter, so this many pairs take turns as the base: each mark with the next two.
constexpr std::size_t kBases = 8;

double Gap(const Point2& a, const Point2& b) { return Norm(a.x - b.x, a.y - b.y); }
double Tolerance(const Mark& mark) { return 0.1 + 3 * mark.sigma_m; }
bool MayBe(const Mark& mark, const Landmark& landmark) {
  return !mark.id || *mark.id == landmark.id;
}

// The pose that lays the middle and the direction of a pair of marks on those of two landmarks.
Pose2 PoseFrom(const Point2& a, const Point2& b, const Point2& to_a, const Point2& to_b) {
  const auto frame = [](const Point2& p, const Point2& q) {
    return Pose2{(p.x + q.x) / 2, (p.y + q.y) / 2, std::atan2(q.y - p.y, q.x - p.x)};
  };
  return frame(to_a, to_b) * Inverse(frame(a, b));
}

double CostOf(const LandmarkIndex& map, const std::vector<Mark>& marks, const Pose2& pose,
              int& budget) {
  double cost = 0;
  for (const Mark& mark : marks) {
    const Point2 at = pose * mark.position;
    // The base's own error turns the others out of place.
    const double tolerance_m = 1.5 * Tolerance(mark);
    const std::vector<const Landmark*> near = map.Within(at, tolerance_m);
    budget -= kLookUpWork;
    const bool hit =
        std::ranges::any_of(near, [&](const Landmark* landmark) { return MayBe(mark, *landmark); });
    cost += hit ? 0 : 1 / static_cast<double>(marks.size());
  }
  return cost;
}

}  // namespace

void Pattern::Add(std::span<const Observation> observations, const LandmarkIndex& map,
                  const Pose2& frame_from_robot, double travelled_m) {
  std::erase_if(
      marks, [travelled_m](const Mark& mark) { return travelled_m - mark.seen_at_m > kMemoryM; });
  for (const Observation& observation : observations) {
    if (observation.id && map.Find(*observation.id) == nullptr) continue;
    Mark mark = {frame_from_robot * observation.Position(), observation.id,
                 std::sqrt(observation.variances.x() +
                           observation.variances.y() * Square(observation.measured.x())),
                 travelled_m};
    const auto same = std::ranges::find_if(marks, [&mark](const Mark& other) {
      return mark.id == other.id &&
             (mark.id || Gap(mark.position, other.position) < kSameThingM + 2 * mark.sigma_m);
    });
    if (same != marks.end()) {
      mark.sightings = std::min(same->sightings + 1, 1000);
      *same = mark;
    } else if (marks.size() < kMostMarks) {
      marks.push_back(mark);
    } else {
      // Passers-by leave marks that are seen once and never again.
      *std::ranges::min_element(marks, {}, [](const Mark& old) {
        return std::pair(old.sightings, old.seen_at_m);
      }) = mark;
    }
  }
}

std::vector<Mark> Pattern::Sample(const Pose2& frame_from_robot) const {
  std::vector<Mark> sample = marks;
  std::ranges::stable_sort(sample, std::ranges::greater(), &Mark::sightings);
  if (!sample.empty())
    std::erase_if(sample, [most = sample[0].sightings](const Mark& mark) {
      return 5 * mark.sightings < std::min(most, 20);
    });
  const Pose2 robot_from_frame = Inverse(frame_from_robot);
  for (Mark& mark : sample) mark.position = robot_from_frame * mark.position;
  // The first pairs serve as bases, so the second mark should be far from the first.
  if (sample.size() > 2) {
    const auto reach = [&sample](const Mark& mark) {
      return Gap(mark.position, sample[0].position);
    };
    std::iter_swap(sample.begin() + 1, std::ranges::max_element(sample, {}, reach));
  }
  const bool named =
      std::ranges::all_of(sample, [](const Mark& mark) { return mark.id.has_value(); });
  if (sample.size() < (named ? 2 : 3) ||
      Gap(sample[0].position, sample[1].position) < kShortestBaseM + 2 * sample[0].sigma_m)
    sample.clear();
  return sample;
}

bool LandmarkSearch::Advance(const LandmarkIndex& map, const Region& region, int budget,
                             Candidates& found) {
  const std::span<const Landmark> all = map.all();
  for (; next < kBases * all.size() && !found.hopeless(); ++next, budget -= kLookUpWork) {
    if (budget <= 0) return false;
    const std::size_t base = next / all.size();
    const std::size_t i = base / 2;
    const std::size_t j = i + 1 + base % 2;
    const Landmark& first = all[next % all.size()];
    if (j >= marks.size() || !MayBe(marks[i], first)) continue;
    const double base_m = Gap(marks[i].position, marks[j].position);
    const double tolerance_m = Norm(Tolerance(marks[i]), Tolerance(marks[j]));
    if (base_m < kShortestBaseM) continue;
    for (const Landmark* second : map.Within(first.position, base_m + tolerance_m)) {
      --budget;
      if (second == &first || !MayBe(marks[j], *second) ||
          std::abs(Gap(first.position, second->position) - base_m) > tolerance_m)
        continue;
      const Pose2 pose =
          PoseFrom(marks[i].position, marks[j].position, first.position, second->position);
      if (region.Touches(pose) && !map.Excludes({pose.x, pose.y}))
        found.Add(pose, CostOf(map, marks, pose, budget));
    }
  }
  return true;
}

}  // namespace rumbo
