// What flows through an open stream: readings, estimates and notices.

#include <algorithm>

#include "proto/convert.h"
#include "proto/packed_scan.h"
#include "proto/wire_values.h"
#include "rumbo/v1/localization_service.pb.h"

namespace rumbo {
namespace {

// The enums are converted by number.
static_assert(v1::ReadingKind_ARRAYSIZE == kReadingKindNames.size());
static_assert(v1::NoticeReason_ARRAYSIZE == kNoticeReasonNames.size() + 1);
static_assert(v1::TrackingStatus_ARRAYSIZE == kTrackingStatusNames.size() + 1);

void Fill(std::monostate /*nothing*/, v1::Reading& /*out*/) {}

void Fill(const ImuSample& imu, v1::Reading& out) {
  v1::ImuSample& sample = *out.mutable_imu();
  sample.set_gyro_x_rad_per_s(imu.gyro_x_rad_per_s);
  sample.set_gyro_y_rad_per_s(imu.gyro_y_rad_per_s);
  sample.set_gyro_z_rad_per_s(imu.gyro_z_rad_per_s);
  sample.set_gyro_variance(imu.gyro_variance);
}

void Fill(const Encoders& encoders, v1::Reading& out) {
  out.mutable_encoders()->mutable_ticks()->Add(
      encoders.ticks.begin(), encoders.ticks.begin() + std::min(encoders.wheels, kMaxWheels));
  if (encoders.steering_rad) out.mutable_encoders()->set_steering_rad(*encoders.steering_rad);
}

void Fill(const OdometryPose& odometry, v1::Reading& out) {
  ToProto(odometry.odom_from_robot, *out.mutable_odometry_pose());
}

void Fill(const OdometryVelocity& odometry, v1::Reading& out) {
  ToProto(odometry.velocity, *out.mutable_odometry_velocity()->mutable_velocity());
  ToProto(odometry.covariance, *out.mutable_odometry_velocity()->mutable_covariance());
}

void Fill(const PoseReset& reset, v1::Reading& out) { ToProto(reset, *out.mutable_pose_reset()); }

void Fill(const Scan& scan, v1::Reading& out) {
  v1::Scan& message = *out.mutable_scan();
  message.set_lidar(scan.lidar);
  message.set_angle_min_rad(scan.angle_min_rad);
  message.set_angle_increment_rad(scan.angle_increment_rad);
  message.set_time_increment_s(scan.time_increment_s);
  message.set_range_min_m(scan.range_min_m);
  message.set_range_max_m(scan.range_max_m);
  message.mutable_ranges_m()->Add(scan.ranges_m.begin(), scan.ranges_m.end());
  message.mutable_intensities()->Add(scan.intensities.begin(), scan.intensities.end());
  if (scan.mount) ToProto(*scan.mount, *message.mutable_mount());
}

void Fill(const Fix& fix, v1::Reading& out) {
  v1::Fix& message = *out.mutable_fix();
  message.set_sensor(fix.sensor);
  if (const auto* point = std::get_if<Point2>(&fix.position)) {
    message.mutable_on_map()->set_x_m(point->x);
    message.mutable_on_map()->set_y_m(point->y);
  } else {
    ToProto(std::get<EarthPoint>(fix.position), *message.mutable_on_earth());
  }
  if (fix.yaw_rad) message.set_yaw_rad(*fix.yaw_rad);
  ToProto(fix.covariance, *message.mutable_covariance());
  if (fix.mount) ToProto(*fix.mount, *message.mutable_mount());
}

// One with no position gets one that is refused.
Fix FixOf(const v1::Fix& message) {
  Fix fix = {.sensor = message.sensor(),
             .position = Point2{NAN, NAN},
             .covariance = FromProto(message.covariance())};
  if (message.has_on_map()) fix.position = Point2{message.on_map().x_m(), message.on_map().y_m()};
  if (message.has_on_earth()) fix.position = FromProto(message.on_earth());
  if (message.has_yaw_rad()) fix.yaw_rad = message.yaw_rad();
  if (message.has_mount()) fix.mount = FromProto(message.mount());
  return fix;
}

void Fill(const Sightings& seen, v1::Reading& out) {
  v1::Sightings& list = *out.mutable_sightings();
  for (const Sighting& sighting : seen.sightings) {
    v1::Sighting& message = *list.add_sightings();
    message.set_range_m(sighting.range_m);
    message.set_bearing_rad(sighting.bearing_rad);
    if (sighting.id) message.set_id(*sighting.id);
  }
}

Sightings SightingsOf(const v1::Sightings& list) {
  Sightings seen;
  seen.sightings.reserve(list.sightings_size());
  for (const v1::Sighting& message : list.sightings()) {
    seen.sightings.push_back({message.range_m(), message.bearing_rad()});
    if (message.has_id()) seen.sightings.back().id = message.id();
  }
  return seen;
}

Encoders EncodersOf(const v1::Encoders& message) {
  Encoders encoders = {.wheels = static_cast<std::size_t>(message.ticks_size())};
  std::copy_n(message.ticks().begin(), std::min(encoders.wheels, kMaxWheels),
              encoders.ticks.begin());
  if (message.has_steering_rad()) encoders.steering_rad = message.steering_rad();
  return encoders;
}

std::vector<float> ValuesOf(const google::protobuf::RepeatedField<float>& plain,
                            const std::string& packed, float scale) {
  return packed.empty() ? std::vector(plain.data(), plain.data() + plain.size())
                        : Unpacked(packed, scale);
}

Scan ScanOf(const v1::Scan& scan) {
  return {scan.lidar(),
          scan.angle_min_rad(),
          scan.angle_increment_rad(),
          scan.time_increment_s(),
          scan.range_min_m(),
          scan.range_max_m(),
          ValuesOf(scan.ranges_m(), scan.packed_ranges(), kRangeUnitsPerM),
          ValuesOf(scan.intensities(), scan.packed_intensities(), 1),
          scan.has_mount() ? std::optional(FromProto(scan.mount())) : std::nullopt};
}

}  // namespace

void ToProto(const Pose2& pose, v1::Pose& out) {
  out.set_x_m(pose.x);
  out.set_y_m(pose.y);
  out.set_yaw_rad(pose.yaw);
}

Pose2 FromProto(const v1::Pose& pose) { return {pose.x_m(), pose.y_m(), pose.yaw_rad()}; }

void ToProto(const EarthPoint& point, v1::EarthPoint& out) {
  out.set_latitude_deg(point.latitude_deg);
  out.set_longitude_deg(point.longitude_deg);
  out.set_altitude_m(point.altitude_m);
}

EarthPoint FromProto(const v1::EarthPoint& point) {
  return {point.latitude_deg(), point.longitude_deg(), point.altitude_m()};
}

void ToProto(const Twist2& velocity, v1::Velocity& out) {
  out.set_x_m_per_s(velocity.x);
  out.set_y_m_per_s(velocity.y);
  out.set_yaw_rad_per_s(velocity.yaw);
}

Twist2 FromProto(const v1::Velocity& velocity) {
  return {velocity.x_m_per_s(), velocity.y_m_per_s(), velocity.yaw_rad_per_s()};
}

void ToProto(const Covariance3& covariance, v1::Covariance& out) {
  out.set_xx(covariance.xx);
  out.set_xy(covariance.xy);
  out.set_xyaw(covariance.xyaw);
  out.set_yy(covariance.yy);
  out.set_yyaw(covariance.yyaw);
  out.set_yawyaw(covariance.yawyaw);
}

Covariance3 FromProto(const v1::Covariance& covariance) {
  return {covariance.xx(), covariance.xy(),   covariance.xyaw(),
          covariance.yy(), covariance.yyaw(), covariance.yawyaw()};
}

void ToProto(const PoseReset& reset, v1::PoseReset& out) {
  ToProto(reset.map_from_robot, *out.mutable_pose());
  ToProto(reset.covariance, *out.mutable_covariance());
  out.set_station(reset.station);
  out.set_map_version(reset.map_version);
  out.set_map_digest(reset.map_digest);
}

PoseReset FromProto(const v1::PoseReset& reset) {
  return {FromProto(reset.pose()), FromProto(reset.covariance()), reset.station(),
          reset.map_version(), reset.map_digest()};
}

void ToProto(const StationPose& pose, v1::StationPose& out) {
  out.set_name(pose.name);
  out.set_stamp_ns(pose.stamp);
  ToProto(pose.station_from_robot, *out.mutable_pose());
  ToProto(pose.covariance, *out.mutable_covariance());
}

StationPose FromProto(const v1::StationPose& pose) {
  return {pose.name(), pose.stamp_ns(), FromProto(pose.pose()), FromProto(pose.covariance())};
}

void ToProto(const Reading& reading, v1::Reading& out) {
  out.set_stamp_ns(reading.stamp);
  std::visit([&out](const auto& data) { Fill(data, out); }, reading.data);
}

Reading FromProto(const v1::Reading& reading) {
  const Stamp stamp = reading.stamp_ns();
  switch (reading.data_case()) {
    case v1::Reading::kImu:
      return {stamp, ImuSample{reading.imu().gyro_x_rad_per_s(), reading.imu().gyro_y_rad_per_s(),
                               reading.imu().gyro_z_rad_per_s(), reading.imu().gyro_variance()}};
    case v1::Reading::kEncoders:
      return {stamp, EncodersOf(reading.encoders())};
    case v1::Reading::kOdometryPose:
      return {stamp, OdometryPose{FromProto(reading.odometry_pose())}};
    case v1::Reading::kOdometryVelocity:
      return {stamp, OdometryVelocity{FromProto(reading.odometry_velocity().velocity()),
                                      FromProto(reading.odometry_velocity().covariance())}};
    case v1::Reading::kPoseReset:
      return {stamp, FromProto(reading.pose_reset())};
    case v1::Reading::kScan:
      return {stamp, ScanOf(reading.scan())};
    case v1::Reading::kSightings:
      return {stamp, SightingsOf(reading.sightings())};
    case v1::Reading::kFix:
      return {stamp, FixOf(reading.fix())};
    case v1::Reading::DATA_NOT_SET:
      break;
  }
  return {.stamp = stamp};
}

void ToProto(const Estimate& estimate, v1::Estimate& out) {
  out.set_stamp_ns(estimate.stamp);
  ToProto(estimate.map_from_robot, *out.mutable_pose());
  ToProto(estimate.covariance, *out.mutable_covariance());
  ToProto(estimate.velocity, *out.mutable_velocity());
  ToProto(estimate.odom_from_robot, *out.mutable_odom_pose());
  out.set_status(ToWire<v1::TrackingStatus>(estimate.status));
  out.set_epoch(estimate.epoch);
  out.set_match_score(estimate.match_score);
  out.set_bound_m(estimate.bound_m);
  out.set_bound_rad(estimate.bound_rad);
}

Estimate FromProto(const v1::Estimate& estimate) {
  const int status = estimate.status();
  const bool known = status > 0 && status <= v1::TrackingStatus_MAX;
  return {estimate.stamp_ns(),
          FromProto(estimate.pose()),
          FromProto(estimate.covariance()),
          FromProto(estimate.velocity()),
          FromProto(estimate.odom_pose()),
          known ? FromWire<TrackingStatus>(status) : TrackingStatus::kLost,
          estimate.epoch(),
          estimate.match_score(),
          estimate.bound_m() > 0 ? estimate.bound_m() : kUnboundedM,
          estimate.bound_rad() > 0 ? estimate.bound_rad() : kPi};
}

void ToProto(const ReadingNotice& notice, v1::Notice& out) {
  out.set_reason(ToWire<v1::NoticeReason>(notice.reason));
  out.set_kind(static_cast<v1::ReadingKind>(notice.kind));
  out.set_dropped(notice.dropped);
  out.set_count(notice.count);
  out.set_stamp_ns(notice.stamp);
  out.set_detail(notice.detail);
}

ReadingNotice FromProto(const v1::Notice& notice) {
  // A newer server may give reasons that this version lacks. The detail still explains them.
  const int reason = notice.reason();
  const bool known = reason > 0 && reason <= v1::NoticeReason_MAX;
  return {known ? FromWire<NoticeReason>(reason) : NoticeReason::kMalformed,
          static_cast<ReadingKind>(v1::ReadingKind_IsValid(notice.kind()) ? notice.kind() : 0),
          notice.dropped(),
          notice.count(),
          notice.stamp_ns(),
          notice.detail()};
}

}  // namespace rumbo
