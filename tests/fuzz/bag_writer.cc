#include "tests/fuzz/bag_writer.h"

#include <bzlib.h>
#include <lz4frame.h>
#include <sqlite3.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>
#include <functional>
#include <map>
#include <span>

namespace rumbo::test {
namespace {

using Entries = std::span<const BagWriter::Entry>;
using Topics = BagWriter::Topics;
constexpr std::size_t kChunkMessages = 100;

template <typename T>
std::string Raw(T value) {
  return {reinterpret_cast<const char*>(&value), sizeof(value)};
}
std::string Sized(const std::string& bytes) { return Raw<std::uint32_t>(bytes.size()) + bytes; }

struct Message {
  explicit Message(BagWriter::Format format)
      : is_cdr(format != BagWriter::Format::kRos1),
        is_xcdr2(format == BagWriter::Format::kMcapWithXcdr2) {}

  template <typename T>
  Message& Add(std::initializer_list<T> values) {
    while (is_cdr && body.size() % std::min<std::size_t>(sizeof(T), is_xcdr2 ? 4 : 8) != 0)
      body += '\0';
    for (const T value : values) body += Raw(value);
    return *this;
  }
  Message& Count(std::size_t count) { return Add({static_cast<std::uint32_t>(count)}); }
  // A list of strings or structs, which `fill` adds.
  Message& List(std::size_t count, const std::function<void(Message&)>& fill) {
    const std::size_t start = is_xcdr2 ? Count(0).body.size() : 0;
    fill(Count(count));
    if (is_xcdr2) body.replace(start - 4, 4, Raw<std::uint32_t>(body.size() - start));
    return *this;
  }
  Message& Zeros(int count) {
    while (count-- > 0) Add({0.0});
    return *this;
  }
  Message& Text(const std::string& text) {
    Count(text.size() + (is_cdr ? 1 : 0)).body += is_cdr ? text + '\0' : text;
    return *this;
  }
  Message& Header(Stamp stamp, const std::string& frame) {
    if (!is_cdr) Count(0);
    return Count(stamp / kSecond).Count(stamp % kSecond).Text(frame);
  }
  Message& Pose(const Pose2& pose) {
    return Add({pose.x, pose.y, 0.0, 0.0, 0.0, std::sin(pose.yaw / 2), std::cos(pose.yaw / 2)});
  }
  std::string Bytes() const {
    return is_cdr ? std::string(is_xcdr2 ? "\0\7\0\0" : "\0\1\0\0", 4) + body : body;
  }

  bool is_cdr;
  bool is_xcdr2;
  std::string body;
};

std::string Ros1(const Topics& topics, Entries entries, const std::string& compression) {
  const auto record = [](char op, const std::string& fields, const std::string& data) {
    return Sized(Sized(std::string("op=") + op) + fields) + Sized(data);
  };
  std::string connections;
  for (std::uint32_t i = 0; i < topics.size(); ++i)
    connections += record(7, Sized("conn=" + Raw(i)) + Sized("topic=" + topics[i].first),
                          Sized("type=" + topics[i].second));
  std::string file =
      "#ROSBAG V2.0\n" + record(3, Sized("index_pos=" + Raw<std::uint64_t>(1)), "    ");
  for (std::size_t first = 0; first < entries.size(); first += kChunkMessages) {
    std::string chunk = first == 0 ? connections : "";
    for (const auto& [topic, stamp, data] :
         entries.subspan(first, std::min(kChunkMessages, entries.size() - first))) {
      chunk += record(2,
                      Sized("conn=" + Raw<std::uint32_t>(topic)) +
                          Sized("time=" + Raw<std::uint32_t>(stamp / kSecond) +
                                Raw<std::uint32_t>(stamp % kSecond)),
                      data);
    }
    file += record(5,
                   Sized("compression=" + (compression.empty() ? "none" : compression)) +
                       Sized("size=" + Raw<std::uint32_t>(chunk.size())),
                   Compressed(chunk, compression));
    // An index of one entry, with the wrong length that early recorders gave it.
    file += Sized(Sized("op=\4") + Sized("count=" + Raw(1))) + Raw(20) + std::string(12, '\0');
  }
  return file + connections;
}

std::string Ros2Type(std::string type) { return type.insert(type.find('/'), "/msg"); }

std::string Mcap(const Topics& topics, Entries entries, const std::string& compression) {
  const auto record = [](char op, const std::string& content) {
    return op + Raw<std::uint64_t>(content.size()) + content;
  };
  const std::string magic = "\x89MCAP0\r\n";
  std::string file = magic + record(1, Sized("ros2") + Sized(""));
  for (std::size_t i = 0; i < topics.size(); ++i) {
    const std::string id = Raw<std::uint16_t>(i + 1);
    file += record(3, id + Sized(Ros2Type(topics[i].second)) + Sized("") + Sized(""));
    file += record(
        4, id + Raw<std::uint16_t>(i + 1) + Sized(topics[i].first) + Sized("cdr") + Sized(""));
  }
  for (std::size_t first = 0; first < entries.size(); first += kChunkMessages) {
    std::string chunk;
    for (const auto& [topic, stamp, data] :
         entries.subspan(first, std::min(kChunkMessages, entries.size() - first)))
      chunk += record(5, Raw<std::uint16_t>(topic + 1) + Raw(0) + Raw(stamp) + Raw(stamp) + data);
    const std::string packed = Compressed(chunk, compression);
    const std::uint32_t crc =
        crc32_z(0, reinterpret_cast<const Bytef*>(chunk.data()), chunk.size());
    file += record(6, std::string(16, '\0') + Raw<std::uint64_t>(chunk.size()) + Raw(crc) +
                          Sized(compression) + Raw<std::uint64_t>(packed.size()) + packed +
                          (first == 0 ? "" : "a later field"));
  }
  return file + record(15, Raw(0)) + record(2, std::string(20, '\0')) + magic;
}

std::string Sqlite(const Topics& topics, Entries entries, const std::string& compression) {
  sqlite3* database = nullptr;
  sqlite3_open(":memory:", &database);
  std::string sql =
      "CREATE TABLE topics (id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format "
      "TEXT);"
      "CREATE TABLE messages (id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data "
      "BLOB);";
  for (const auto& [name, type] : topics)
    sql += "INSERT INTO topics VALUES (NULL, '" + name + "', '" + Ros2Type(type) + "', 'cdr');";
  sqlite3_exec(database, sql.c_str(), nullptr, nullptr, nullptr);
  sqlite3_stmt* insert = nullptr;
  sqlite3_prepare_v2(database, "INSERT INTO messages VALUES (NULL, ? + 1, ?, ?)", -1, &insert,
                     nullptr);
  for (const auto& [topic, stamp, data] : entries) {
    const std::string packed = Compressed(data, compression);
    sqlite3_bind_int(insert, 1, static_cast<int>(topic));
    sqlite3_bind_int64(insert, 2, stamp);
    sqlite3_bind_blob64(insert, 3, packed.data(), packed.size(), SQLITE_STATIC);
    sqlite3_step(insert);
    sqlite3_reset(insert);
  }
  sqlite3_finalize(insert);
  sqlite3_int64 size = 0;
  unsigned char* bytes = sqlite3_serialize(database, "main", &size, 0);
  std::string file(bytes, bytes + size);
  sqlite3_free(bytes);
  sqlite3_close(database);
  return file;
}

}  // namespace

std::string Compressed(const std::string& bytes, const std::string& compression) {
  std::string packed(bytes.size() + bytes.size() / 50 + 1000, '\0');
  auto size = static_cast<unsigned>(packed.size());
  if (compression == "zstd") {
    size = ZSTD_compress(packed.data(), size, bytes.data(), bytes.size(), 1);
  } else if (compression == "lz4") {
    size = LZ4F_compressFrame(packed.data(), size, bytes.data(), bytes.size(), nullptr);
  } else if (compression == "bz2") {
    BZ2_bzBuffToBuffCompress(packed.data(), &size, std::string(bytes).data(), bytes.size(), 1, 0,
                             0);
  } else {
    return bytes;
  }
  return packed.substr(0, size);
}

void BagWriter::AddScan(const std::string& topic, const std::string& frame,
                        const Reading& reading) {
  const auto& scan = std::get<Scan>(reading.data);
  Message message(format_);
  message.Header(reading.stamp, frame);
  for (const double field : {scan.angle_min_rad, 0.0, scan.angle_increment_rad,
                             scan.time_increment_s, 0.0, scan.range_min_m, scan.range_max_m})
    message.Add({static_cast<float>(field)});
  message.Count(scan.ranges_m.size());
  for (const float range : scan.ranges_m) message.Add({range});
  message.Count(scan.intensities.size());
  for (const float intensity : scan.intensities) message.Add({intensity});
  AddRaw(topic, "sensor_msgs/LaserScan", reading.stamp, message.Bytes());
}

void BagWriter::AddOdometry(const std::string& topic, const std::string& frame, Stamp stamp,
                            const Pose2& pose, const Twist2& twist) {
  AddRaw(topic, "nav_msgs/Odometry", stamp,
         Message(format_)
             .Header(stamp, frame)
             .Text("base_footprint")
             .Pose(pose)
             .Zeros(36)
             .Add({twist.x, twist.y, 0.0, 0.0, 0.0, twist.yaw})
             .Zeros(36)
             .Bytes());
}

void BagWriter::AddImu(const std::string& topic, Stamp stamp, const std::array<double, 3>& gyro,
                       const std::array<double, 3>& acceleration,
                       const std::array<double, 3>& variances) {
  AddRaw(topic, "sensor_msgs/Imu", stamp,
         Message(format_)
             .Header(stamp, "imu")
             .Zeros(13)
             .Add({gyro[0], gyro[1], gyro[2]})
             .Add({variances[0], 0.0, 0.0, 0.0, variances[1], 0.0, 0.0, 0.0, variances[2]})
             .Add({acceleration[0], acceleration[1], acceleration[2]})
             .Zeros(9)
             .Bytes());
}

void BagWriter::AddJoints(const std::string& topic, Stamp stamp,
                          const std::vector<std::string>& names,
                          const std::vector<double>& positions) {
  Message message(format_);
  message.Header(stamp, "").List(names.size(), [&names](Message& list) {
    for (const std::string& name : names) list.Text(name);
  });
  message.Count(positions.size());
  for (const double position : positions) message.Add({position});
  AddRaw(topic, "sensor_msgs/JointState", stamp, message.Count(0).Count(0).Bytes());
}

void BagWriter::AddTransform(const std::string& topic, const std::string& parent,
                             const std::string& child, Stamp stamp, const Pose2& pose,
                             double roll_rad) {
  AddTransform(topic, parent, child, stamp,
               Eigen::Translation3d(pose.x, pose.y, 0) *
                   Eigen::AngleAxisd(pose.yaw, Eigen::Vector3d::UnitZ()) *
                   Eigen::AngleAxisd(roll_rad, Eigen::Vector3d::UnitX()));
}

void BagWriter::AddTransform(const std::string& topic, const std::string& parent,
                             const std::string& child, Stamp stamp, const Eigen::Isometry3d& pose) {
  const Eigen::Quaterniond q(pose.linear());
  const auto fill = [&](Message& list) {
    list.Header(stamp, parent)
        .Text(child)
        .Add({pose(0, 3), pose(1, 3), pose(2, 3), q.x(), q.y(), q.z(), q.w()});
  };
  AddRaw(topic, "tf2_msgs/TFMessage", stamp, Message(format_).List(1, fill).Bytes());
}

void BagWriter::AddCloud(const std::string& topic, const std::string& frame, Stamp stamp,
                         const std::vector<CloudPoint>& points, const std::string& time_field) {
  std::string data;
  for (const auto& [x, y, z, intensity, time_s] : points) {
    data += Raw(x) + Raw(y) + Raw(z) + Raw(static_cast<std::uint16_t>(intensity));
    if (time_field == "time") data += Raw(time_s);
    if (time_field == "t") data += Raw(static_cast<std::uint32_t>(FromSeconds(time_s)));
    if (time_field == "timestamp") data += Raw(ToSeconds(stamp) + time_s);
  }
  const std::map<std::string, std::uint8_t> time_types = {{"time", 7}, {"t", 6}, {"timestamp", 8}};
  const std::vector<std::tuple<std::string, std::size_t, std::uint8_t>> fields = {
      {"x", 0, 7},
      {"y", 4, 7},
      {"z", 8, 7},
      {"intensity", 12, 4},
      {time_field, 14, time_types.at(time_field)}};
  Message message(format_);
  message.Header(stamp, frame)
      .Count(1)
      .Count(points.size())
      .List(fields.size(), [&fields](Message& list) {
        for (const auto& [name, offset, type] : fields)
          list.Text(name).Count(offset).Add({type}).Count(1);
      });
  message.Add({false})
      .Count(data.size() / points.size())
      .Count(data.size())
      .Count(data.size())
      .body += data;
  AddRaw(topic, "sensor_msgs/PointCloud2", stamp, message.Add({false}).Bytes());
}

void BagWriter::AddNavSatFix(const std::string& topic, Stamp stamp, const EarthPoint& point,
                             double sigma_m, int status) {
  Message message(format_);
  message.Header(stamp, "antenna").Add({static_cast<std::int8_t>(status)}).Add({std::uint16_t{1}});
  message.Add({point.latitude_deg, point.longitude_deg, point.altitude_m, Square(sigma_m)})
      .Zeros(3);
  message.Add({Square(sigma_m)}).Zeros(4).Add({std::uint8_t{2}});
  AddRaw(topic, "sensor_msgs/NavSatFix", stamp, message.Bytes());
}

void BagWriter::AddPose(const std::string& topic, Stamp stamp, const Pose2& pose) {
  AddRaw(topic, "geometry_msgs/PoseStamped", stamp,
         Message(format_).Header(stamp, "world").Pose(pose).Bytes());
}

void BagWriter::AddRaw(const std::string& topic, const std::string& type, Stamp stamp,
                       std::string data) {
  const auto index = static_cast<std::size_t>(std::ranges::find(topics_, std::pair(topic, type)) -
                                              topics_.begin());
  if (index == topics_.size()) topics_.emplace_back(topic, type);
  entries_.push_back({index, stamp, std::move(data)});
}

std::string BagWriter::Bytes(const std::string& compression, std::size_t index,
                             std::size_t parts) const {
  const std::size_t first = entries_.size() * index / parts;
  const Entries part =
      Entries(entries_).subspan(first, entries_.size() * (index + 1) / parts - first);
  if (format_ == Format::kRos1) return Ros1(topics_, part, compression);
  return (format_ == Format::kSqlite ? Sqlite : Mcap)(topics_, part, compression);
}

}  // namespace rumbo::test
