#pragma once

#include <string>
#include <vector>

#include "core/scan/cloud_slicer.h"
#include "core/types/readings.h"

// Writes ROS bags for tests, from the formats' descriptions. It shares no code with the reader.
namespace rumbo::test {

class BagWriter {
 public:
  enum class Format { kRos1, kSqlite, kMcap, kMcapWithXcdr2 };
  explicit BagWriter(Format format) : format_(format) {}

  // Each is logged at its stamp. `roll_rad` turns about the x axis, after the yaw.
  void AddScan(const std::string& topic, const std::string& frame, const Reading& reading);
  void AddOdometry(const std::string& topic, const std::string& frame, Stamp stamp,
                   const Pose2& pose, const Twist2& twist = {});
  void AddImu(const std::string& topic, Stamp stamp, const std::array<double, 3>& gyro,
              const std::array<double, 3>& acceleration,
              const std::array<double, 3>& variances = {});
  void AddJoints(const std::string& topic, Stamp stamp, const std::vector<std::string>& names,
                 const std::vector<double>& positions);
  void AddTransform(const std::string& topic, const std::string& parent, const std::string& child,
                    Stamp stamp, const Pose2& pose, double roll_rad = 0);
  void AddPose(const std::string& topic, Stamp stamp, const Pose2& pose);
  // `time_field` is "time" for seconds after the stamp, "t" for nanoseconds, or "timestamp".
  void AddCloud(const std::string& topic, const std::string& frame, Stamp stamp,
                const std::vector<CloudPoint>& points, const std::string& time_field = "time");
  void AddTransform(const std::string& topic, const std::string& parent, const std::string& child,
                    Stamp stamp, const Eigen::Isometry3d& pose);
  void AddNavSatFix(const std::string& topic, Stamp stamp, const EarthPoint& point, double sigma_m,
                    int status = 0);
  void AddRaw(const std::string& topic, const std::string& type, Stamp stamp, std::string data);

  // The file, with the part `index` of `parts` of the messages. `compression` is "", "bz2", "lz4"
  // or "zstd": of chunks, or with SQLite of each message.
  std::string Bytes(const std::string& compression = "", std::size_t index = 0,
                    std::size_t parts = 1) const;

  struct Entry {
    std::size_t topic;
    Stamp stamp;
    std::string data;
  };
  using Topics = std::vector<std::pair<std::string, std::string>>;

 private:
  Format format_;
  Topics topics_;
  std::vector<Entry> entries_;
};

std::string Compressed(const std::string& bytes, const std::string& compression);

}  // namespace rumbo::test
