#include "core/mapping/disputes.h"

#include <Eigen/LU>
#include <algorithm>

#include "core/mapping/factors.h"
#include "core/mapping/submap.h"

namespace rumbo::mapping {
namespace {

struct DisputeParams {
  // A step is disputed if the two differ by this many times as much as they usually do, plus these.
  double medians = 6;
  double least_m = 0.03;
  double least_rad = 0.005;
  std::size_t longest_pause = 3;  // In steps, within one dispute.
  double clear_score = 0.1;       // By which one way must fit better than the other.
  // Where neither fits better, the wheels win if the scans have been shown wrong by at least this
  // share of what the wheels have. That is summed over squared errors up to these, for lengths and
  // turns apart.
  double record_share = 0.3;
  double most_counted_m = 0.3;
  double most_counted_rad = 0.1;
};
constexpr DisputeParams kDispute;
constexpr int kCalibrationRounds = 8;

// The step to one keyframe from the one before.
struct TwoSteps {
  Vector3 apart() const { return Minus(scans, wheels); }

  Pose2 scans;
  Pose2 wheels;
  double travel_m = 0;
};

Vector3 UsuallyApart(std::span<const TwoSteps> steps) {
  Vector3 medians;
  for (int axis = 0; axis < 3; ++axis) {
    // Steps count by their length, as two lidars make a short one for each long one.
    std::vector<std::pair<double, double>> sizes;
    double half_m = 0;
    for (const TwoSteps& step : steps) {
      sizes.emplace_back(std::abs(step.apart()[axis]), step.travel_m);
      half_m += step.travel_m / 2;
    }
    std::ranges::sort(sizes);
    for (const auto& [size, travel_m] : sizes) {
      medians[axis] = size;
      half_m -= travel_m;
      if (half_m <= 0) break;
    }
  }
  return medians;
}

// Takes the wheels' steady errors out of their steps: each axis gains a share of the forward travel
// and of the turn.
void CalibrateWheels(std::span<TwoSteps> steps) {
  for (int round = 0; round < kCalibrationRounds; ++round) {
    const Vector3 scale = kDispute.medians / 2 * UsuallyApart(steps) + Vector3::Constant(1e-6);
    Eigen::Matrix2d normal = Eigen::Matrix2d::Identity() / 2;
    Eigen::Matrix<double, 2, 3> target = Eigen::Matrix<double, 2, 3>::Zero();
    for (const TwoSteps& step : steps) {
      const Vector2 row(step.wheels.x, step.wheels.yaw);
      const double weight = 1 / (1 + step.apart().cwiseQuotient(scale).squaredNorm());
      normal += weight * row * row.transpose();
      target += weight * row * step.apart().transpose();
    }
    const Eigen::Matrix<double, 3, 2> gains = (normal.inverse() * target).transpose();
    for (TwoSteps& step : steps)
      step.wheels = Plus(step.wheels, gains * Vector2(step.wheels.x, step.wheels.yaw));
  }
}

// The steps to the keyframes from `first` to before `end`.
struct Dispute {
  enum class Winner { kScans, kWheels, kNeither };

  std::size_t first;
  std::size_t end;
  Winner winner = Winner::kNeither;
  Vector2 apart = Vector2::Zero();  // In the length driven, and in the turn.
  std::optional<Pose2> fitted;      // The whole of it, as the scans on each side show it.
  std::vector<std::size_t> turns;   // The steps whose turn is disputed.
};

std::vector<Dispute> DisputesIn(std::span<const TwoSteps> steps, const Vector3& usual) {
  const Vector3 limit =
      kDispute.medians * usual + Vector3(kDispute.least_m, kDispute.least_m, kDispute.least_rad);
  std::vector<Dispute> disputes;
  for (std::size_t i = 2; i < steps.size(); ++i) {
    if ((steps[i].apart().cwiseAbs() - limit).maxCoeff() < 0) continue;
    if (disputes.empty() || i > disputes.back().end + kDispute.longest_pause)
      disputes.push_back({std::max<std::size_t>(i - 1, 2)});
    disputes.back().end = std::min(i + 2, steps.size());
    if (std::abs(steps[i].apart().z()) >= limit.z()) disputes.back().turns.push_back(i);
  }
  return disputes;
}

// `before` ends at the keyframe that the dispute starts from, and `after` starts at its last.
void Judge(const Submap& before, const Submap& after, std::span<const TwoSteps> steps,
           Dispute& dispute) {
  TwoSteps whole;
  for (const TwoSteps& step : steps.subspan(dispute.first, dispute.end - dispute.first)) {
    whole = {whole.scans * step.scans, whole.wheels * step.wheels};
    dispute.apart += Vector2(step.apart().x(), step.apart().z());
  }
  const auto guess = [&](const Pose2& across) {
    return before.PoseOf(before.keyframes().back()) * across *
           Inverse(after.PoseOf(after.keyframes().front()));
  };
  const Matrix3 spread = Sigmas(0.1, 0.02);
  const Match by_scans = before.Fit(after, guess(whole.scans), spread);
  const Match by_wheels = before.Fit(after, guess(whole.wheels), spread);
  const auto away = [&](const Pose2& across) {
    const Vector3 error = Minus(by_wheels.pose, guess(across));
    return error.dot(by_wheels.information * error);
  };
  const double lead =
      by_wheels.agreeing - by_wheels.conflicting - (by_scans.agreeing - by_scans.conflicting);
  const double nearer = away(whole.scans) / (away(whole.wheels) + 1e-9);
  using enum Dispute::Winner;
  if (std::abs(lead) > kDispute.clear_score) {
    dispute.winner = lead > 0 ? kWheels : kScans;
  } else if (by_wheels.agreeing > 2 * kDispute.clear_score && (nearer > 4 || nearer < 0.25)) {
    // Both fits have ended at one pose.
    dispute.winner = nearer > 1 ? kWheels : kScans;
  }
  if (dispute.winner == kWheels && by_wheels.agreeing > 3 * kDispute.clear_score) {
    dispute.fitted = Between(before.PoseOf(before.keyframes().back()),
                             by_wheels.pose * after.PoseOf(after.keyframes().front()));
  }
}

// The keyframes on each side are those within a submap's length, up to the next dispute.
void JudgeAll(std::span<const Keyframe> keyframes, std::span<const TwoSteps> steps,
              std::span<Dispute> disputes) {
  const double length_m = SubmapParams().length_m;
  for (std::size_t k = 0; k < disputes.size(); ++k) {
    const std::size_t first = disputes[k].first;
    const std::size_t last = disputes[k].end - 1;
    std::size_t from = first - 1;
    while (from > (k > 0 ? disputes[k - 1].end - 1 : 0) &&
           keyframes[first - 1].travelled_m - keyframes[from].travelled_m < length_m)
      --from;
    std::size_t to = last + 1;
    while (to < (k + 1 < disputes.size() ? disputes[k + 1].first : keyframes.size()) &&
           keyframes[to].travelled_m - keyframes[last].travelled_m < length_m)
      ++to;
    Judge({keyframes.subspan(from, first - from), 0, from},
          {keyframes.subspan(last, to - last), 0, last}, steps, disputes[k]);
  }
}

// Spreads over the wheels' steps what they lack of this whole: first the turn, and then the rest.
void CloseOn(const Pose2& whole, std::span<TwoSteps> steps) {
  const auto lack = [&] {
    Pose2 end;
    for (const TwoSteps& step : steps) end = end * step.wheels;
    return Vector3(Minus(whole, end) / static_cast<double>(steps.size()));
  };
  for (const double turn_rad = lack().z(); TwoSteps& step : steps) step.wheels.yaw += turn_rad;
  double yaw = 0;
  for (const Vector3 rest = lack(); TwoSteps& step : steps) {
    step.wheels = Plus(step.wheels, Rotation(-yaw) * rest);
    yaw += step.wheels.yaw;
  }
}

// How well a keyframe's scan lies on the one before, after this step.
double FitOfStep(std::span<const Keyframe> keyframes, std::size_t i, const Pose2& step) {
  return AgreeingAndConflicting(keyframes[i - 1], keyframes[i], step).dot(Vector2(1, -1));
}

// Whether the scans fit each other hardly better by their own turns than by the wheels'. They have
// then followed their noise, as among bushes.
bool AreTurnsIdle(std::span<const Keyframe> keyframes, std::span<const TwoSteps> steps,
                  const Dispute& dispute) {
  double lead = 0;
  for (const std::size_t i : dispute.turns) {
    lead += FitOfStep(keyframes, i, steps[i].scans) - FitOfStep(keyframes, i, steps[i].wheels) -
            kDispute.clear_score / 2;
  }
  return lead < 0;
}

// For each step, whether it is to be as its `wheels` say. Those may be given the scans' direction.
std::vector<bool> StepsOfWheels(std::span<const Keyframe> keyframes,
                                std::span<const Dispute> disputes, std::span<TwoSteps> steps) {
  using enum Dispute::Winner;
  const Vector2 most(kDispute.most_counted_m, kDispute.most_counted_rad);
  // Scans slide along corridors, so in lengths they start with one error.
  Vector2 balance(Square(most[0]), 0);
  for (const Dispute& dispute : disputes) {
    if (dispute.winner == kNeither) continue;
    balance += (dispute.winner == kWheels ? 1 : -kDispute.record_share) *
               dispute.apart.cwiseAbs().cwiseMin(most).cwiseAbs2();
  }
  std::vector<bool> are_theirs(steps.size());
  for (const Dispute& dispute : disputes) {
    const bool has_lengths =
        dispute.winner == kNeither ? balance[0] >= 0 : dispute.winner == kWheels;
    const bool has_turns = dispute.winner == kNeither
                               ? balance[1] >= 0 || AreTurnsIdle(keyframes, steps, dispute)
                               : dispute.winner == kWheels;
    for (std::size_t i = dispute.first; i < dispute.end; ++i) {
      are_theirs[i] = has_turns;
      if (has_turns) continue;
      // Wheels that are not trusted in all give a length only where the scans cannot tell it. If
      // they have lost, that is where the scans do not fit each other at all.
      steps[i].wheels = {steps[i].wheels.x, steps[i].scans.y, steps[i].scans.yaw};
      are_theirs[i] = std::abs(steps[i].apart().x()) > kDispute.most_counted_m / 2 &&
                      FitOfStep(keyframes, i, steps[i].scans) - kDispute.clear_score <
                          (has_lengths ? FitOfStep(keyframes, i, steps[i].wheels) : 0);
    }
    if (dispute.fitted)
      CloseOn(*dispute.fitted, steps.subspan(dispute.first, dispute.end - dispute.first));
  }
  return are_theirs;
}

}  // namespace

void SettleDisputes(Trajectory& trajectory) {
  const std::span keyframes(trajectory.keyframes);
  std::vector<TwoSteps> steps(keyframes.size());
  for (std::size_t i = 2; i < keyframes.size(); ++i) {
    const Keyframe& from = keyframes[i - 1];
    const Keyframe& to = keyframes[i];
    steps[i] = {Between(from.reckoned, to.reckoned), Between(from.by_wheels, to.by_wheels),
                to.travelled_m - from.travelled_m};
  }
  CalibrateWheels(steps);
  std::vector<Dispute> disputes = DisputesIn(steps, UsuallyApart(steps));
  JudgeAll(keyframes, steps, disputes);
  const std::vector<bool> is_relaid = StepsOfWheels(keyframes, disputes, steps);
  if (std::ranges::count(is_relaid, true) == 0) return;

  for (Trajectory::Row& row : trajectory.rows)
    row.reckoned = Between(keyframes[row.keyframe].reckoned, row.reckoned);
  for (std::size_t i = 2; i < keyframes.size(); ++i) {
    Keyframe& keyframe = keyframes[i];
    keyframe.reckoned =
        keyframes[i - 1].reckoned * (is_relaid[i] ? steps[i].wheels : steps[i].scans);
    if (!is_relaid[i]) continue;
    keyframe.step_covariance = keyframe.wheel_covariance;
    keyframe.fixed = false;
  }
  for (Trajectory::Row& row : trajectory.rows) {
    const std::size_t next = std::min(row.keyframe + 1, keyframes.size() - 1);
    if (is_relaid[next] && next > row.keyframe) {
      const Stamp start = keyframes[row.keyframe].stamp;
      row.reckoned = Interpolate(
          {}, steps[next].wheels,
          ToSeconds(row.stamp - start) / std::max(ToSeconds(keyframes[next].stamp - start), 1e-9));
    }
    row.reckoned = keyframes[row.keyframe].reckoned * row.reckoned;
  }
}

}  // namespace rumbo::mapping
