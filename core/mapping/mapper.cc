#include "core/mapping/mapper.h"

#include <algorithm>
#include <array>

#include "core/base/status_macros.h"
#include "core/filter/estimator.h"
#include "core/fixes/projection.h"
#include "core/input/defects.h"
#include "core/landmarks/reflector_detector.h"
#include "core/mapping/fix_anchor.h"
#include "core/mapping/landmark_associator.h"
#include "core/mapping/loop_closure.h"
#include "core/mapping/occupancy.h"
#include "core/mapping/stable_pole_filter.h"
#include "core/mapping/wall_lines.h"
#include "core/motion/weighted_travel.h"

namespace rumbo::mapping {
namespace {

constexpr double kScanSpacingM = 0.4;  // Between keyframes.
constexpr double kSightingSpacingM = 0.1;
constexpr double kFixSpacingM = 0.5;
constexpr double kMostVariancePerM = 0.01;
constexpr double kLeastVariancePerM = 2e-4;
constexpr double kLeastYawVariancePerM = 2e-5;
// Scan matching has used a pole's beams already, so its sighting gets this much more variance.
constexpr double kReusedBeams = 4;

// The filter's covariance only ever adds to what the earlier pose carried along, so the difference
// is the covariance of the step. The floor is for what the filter does not model.
Factor StepFactor(const Estimate& from, const Estimate& to) {
  const Pose2 step = Between(from.map_from_robot, to.map_from_robot);
  const Matrix3 carried = CarriedError(from.map_from_robot, to.map_from_robot);
  const Matrix3 axes = Rotation(-from.map_from_robot.yaw);
  const Matrix3 gained =
      ToMatrix(WithCurvature(to.covariance, -1)) -
      carried * ToMatrix(WithCurvature(from.covariance, -1)) * carried.transpose();
  const double travelled_m = WeightedTravel(Log(step)) + 0.01;
  const double most = travelled_m * kMostVariancePerM;
  const Vector3 least =
      travelled_m * Vector3(kLeastVariancePerM, kLeastVariancePerM, kLeastYawVariancePerM);
  const Vector3 variances =
      (axes * gained * axes.transpose()).diagonal().cwiseMax(0).cwiseMin(most) + least;
  return {.measured = AsVector(step),
          .whitening = variances.cwiseSqrt().cwiseInverse().asDiagonal()};
}

}  // namespace

class Mapper::Builder {
 public:
  Builder(const Robot& robot, const MapperOptions& options)
      : robot_(robot),
        options_(options),
        filter_(robot.WithoutFixes(), nullptr, std::nullopt,
                {.sources = options.match_scans ? Sources::kFused : Sources::kOdometry}) {
    last_.covariance = filter_.estimate().covariance;
    keyframes_.emplace_back();
  }

  std::optional<Notice> Add(const Reading& reading) {
    // A pose from outside would tear the path apart.
    if (reading.kind() == ReadingKind::kPoseReset) return std::nullopt;
    if (reading.kind() == ReadingKind::kFix) return AddFix(reading);
    const std::optional<Notice> notice = filter_.Add(reading);
    if (!reading.is_observation() || (notice && notice->dropped())) return notice;
    const Estimate now = filter_.estimate();
    // A late reading is in the filter, which has moved on from where it was taken.
    if (CompletionTime(reading, robot_) != now.stamp) return notice;

    const auto* scan = std::get_if<Scan>(&reading.data);
    if (scan != nullptr ? IsDue(scanned_[scan->lidar], kScanSpacingM, now)
                        : IsDue(sighted_, kSightingSpacingM, now)) {
      AddKeyframe(now);
      if (scan != nullptr) {
        UseScan(*scan, filter_.Deskew(reading));
      } else {
        keyframes_.back().fixed = false;
        landmarks_.AddPoints(ObservationsOf(std::get<Sightings>(reading.data), robot_.sightings),
                             keyframes_.back().variable, smoother_);
      }
      smoother_.Update();
    }
    auto& rows = scan != nullptr ? scan_rows_ : sighting_rows_;
    if (rows.empty() || rows.back().stamp != now.stamp)
      rows.push_back({now.stamp, now.map_from_robot, keyframes_.size() - 1});
    return notice;
  }

  absl::StatusOr<MappingResult> Finish() {
    if (scan_rows_.empty() && sighting_rows_.empty())
      return absl::InvalidArgumentError("a map needs scans or sightings, and the log has neither");
    smoother_.Optimize();
    MappingResult result = {.loop_closures = loop_closures_,
                            .wall_lines = static_cast<int>(landmarks_.wall_count()),
                            .fixes = on_map_.used() + on_earth_.used()};
    result.start = on_map_.FrameFromGraph(smoother_).value_or(Pose2{});
    if (const std::optional<Pose2> place = on_earth_.FrameFromGraph(smoother_)) {
      const Pose2 origin = *place * Inverse(result.start);
      result.map.georeference = {Unproject(*first_place_, {origin.x, origin.y}), origin.yaw};
    }
    const Matrix3 axes = Rotation(result.start.yaw);
    smoother_.Transform(result.start);
    result.map.landmarks = landmarks_.Points(smoother_);
    if (!scan_rows_.empty()) {
      RUMBO_ASSIGN_OR_RETURN(result.map.grid,
                             DrawGrid(smoother_, keyframes_, options_.resolution_m));
    }
    PointCloud cloud(robot_);
    for (const Keyframe& keyframe : std::span(keyframes_).subspan(1)) {
      const Pose2 pose = smoother_.pose(keyframe.variable);
      const Matrix3 marginal = smoother_.Marginal(keyframe.variable, 0).topLeftCorner<3, 3>();
      result.keyframes.push_back(
          {keyframe.stamp, pose, ToCovariance(axes * marginal * axes.transpose())});
      for (const Eigen::Vector2f& end : keyframe.ends) cloud.Add(pose * Point2{end.x(), end.y()});
    }
    result.cloud = cloud.cells();
    for (const Row& row : scan_rows_.empty() ? sighting_rows_ : scan_rows_)
      result.trajectory.push_back(Smoothed(row));
    return result;
  }

 private:
  struct Row {
    Stamp stamp;
    Pose2 reckoned;
    std::size_t keyframe;  // The last at or before it.
  };

  static bool IsDue(std::optional<Pose2>& last, double spacing_m, const Estimate& now) {
    if (last && WeightedTravel(Log(Between(*last, now.map_from_robot))) < spacing_m) return false;
    last = now.map_from_robot;
    return true;
  }

  std::optional<Notice> AddFix(const Reading& reading) {
    if (const auto defect = FindDefect(reading, robot_)) return defect;
    const auto& fix = std::get<Fix>(reading.data);
    const auto* earth = std::get_if<EarthPoint>(&fix.position);
    std::optional<FixOnMap> placed = FixOnMap::Of(fix, robot_, first_place_);
    // A receiver that has just started may be anywhere.
    if (!placed && on_earth_.used() == 0) {
      first_place_ = {*earth};
      on_earth_ = {};
      placed = FixOnMap::Of(fix, robot_, first_place_);
    }
    if (!placed)
      return Notice{NoticeReason::kBadValue, "fix.on_earth is over 100 km from the rest"};
    const Stamp time = CompletionTime(reading, robot_);
    const Estimate now = filter_.estimate();
    const double ahead_s = ToSeconds(time - now.stamp);
    if (std::abs(ahead_s) > ToSeconds(LocalizerOptions().late_window) ||
        !IsDue(fixed_[fix.sensor], kFixSpacingM, now))
      return std::nullopt;
    if (now.stamp != last_.stamp) AddKeyframe(now);
    placed->mount = Exp(now.velocity * ahead_s) * placed->mount;
    const Keyframe& keyframe = keyframes_.back();
    (earth != nullptr ? on_earth_ : on_map_)
        .Add(*placed, keyframe.variable, keyframe.travelled_m, smoother_);
    smoother_.Update();
    return std::nullopt;
  }

  void AddKeyframe(const Estimate& now) {
    Factor step = StepFactor(last_, now);
    step.from = keyframes_.back().variable;
    const double travelled_m =
        keyframes_.back().travelled_m + WeightedTravel(Log(AsPose(step.measured)));
    keyframes_.push_back({.variable = smoother_.AddVariable(Kind::kPose, step),
                          .stamp = now.stamp,
                          .reckoned = now.map_from_robot,
                          .travelled_m = travelled_m,
                          .fixed = keyframes_.back().fixed});
    last_ = now;
  }

  void UseScan(const Scan& scan, ScanPoints points) {
    const Lidar& lidar = robot_.lidars[scan.lidar];
    const std::vector<Beam> beams = BeamsOf(points, lidar);
    Keyframe& keyframe = keyframes_.back();
    keyframe.lidar = points.origin;
    keyframe.ends.reserve(beams.size());
    for (const Beam& beam : beams) keyframe.ends.emplace_back(beam.end.cast<float>());
    keyframe.segments = ExtractSegments(beams);
    keyframe.segments.shrink_to_fit();
    keyframe.fixed = FixPosition(keyframe.segments);

    if (options_.match_scans && !beams.empty()) {
      for (const Factor& closure : FindLoopClosures(smoother_, keyframes_, beams)) {
        smoother_.Add(closure);
        smoother_.Update();
        ++loop_closures_;
      }
    }
    if (options_.wall_lines) landmarks_.AddWalls(ExtractWalls(beams), keyframe.variable, smoother_);
    std::vector<Observation> poles = ExtractReflectors(scan.intensities, lidar, points);
    // With fewer beams, a strip on a thin column looks like a cylinder.
    std::erase_if(poles, [&points](const Observation& seen) {
      return seen.width_m && seen.width_m->x() < 1.5 * seen.measured.x() * points.spacing_rad;
    });
    std::ranges::copy(
        pole_filters_[scan.lidar].Filter(BeamsOf(points, lidar), points, keyframe.reckoned),
        std::back_inserter(poles));
    for (Observation& pole : poles) pole.variances *= options_.match_scans ? kReusedBeams : 1;
    landmarks_.AddPoints(poles, keyframe.variable, smoother_);
  }

  // Between two keyframes, blends the ways from each.
  TrackPoint Smoothed(const Row& row) const {
    const auto from = [&](const Keyframe& keyframe) {
      return smoother_.pose(keyframe.variable) * Between(keyframe.reckoned, row.reckoned);
    };
    const Keyframe& before = keyframes_[row.keyframe];
    const Keyframe& after = keyframes_[std::min(row.keyframe + 1, keyframes_.size() - 1)];
    const double done_m = WeightedTravel(Log(Between(before.reckoned, row.reckoned)));
    const double left_m = WeightedTravel(Log(Between(row.reckoned, after.reckoned)));
    return {.stamp = row.stamp,
            .pose = Interpolate(from(before), from(after), done_m / (done_m + left_m + 1e-9)),
            .status = before.fixed && after.fixed ? TrackingStatus::kTracking
                                                  : TrackingStatus::kDeadReckoning};
  }

  Robot robot_;
  MapperOptions options_;
  Estimator filter_;
  Smoother smoother_;
  LandmarkAssociator landmarks_;
  std::array<StablePoleFilter, kMaxLidars> pole_filters_;
  std::vector<Keyframe> keyframes_;  // The first is the origin, and saw nothing.
  Estimate last_;                    // At the last keyframe.
  // Where each sensor's last keyframe was.
  std::array<std::optional<Pose2>, kMaxLidars> scanned_;
  std::optional<Pose2> sighted_;
  std::array<std::optional<Pose2>, kMaxFixSensors> fixed_;
  FixAnchor on_map_;
  FixAnchor on_earth_;
  std::optional<Georeference> first_place_;  // The frame of `on_earth_`.
  std::vector<Row> scan_rows_;
  std::vector<Row> sighting_rows_;
  int loop_closures_ = 0;
};

Mapper::Mapper(const Robot& robot, const MapperOptions& options)
    : builder_(std::make_unique<Builder>(robot, options)) {}
Mapper::Mapper(Mapper&& other) noexcept = default;
Mapper::~Mapper() = default;

std::optional<Notice> Mapper::Add(const Reading& reading) { return builder_->Add(reading); }
absl::StatusOr<MappingResult> Mapper::Finish() { return builder_->Finish(); }

}  // namespace rumbo::mapping
