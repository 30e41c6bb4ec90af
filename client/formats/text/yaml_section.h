#pragma once

#include <yaml-cpp/yaml.h>

#include <initializer_list>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"
#include "core/geometry/pose2.h"

namespace rumbo::formats {

// Reads the keys of one YAML mapping, in any letter case. A getter leaves its target alone if the
// key is absent. The first error of the whole file goes to the `status` given.
class YamlSection {
 public:
  static absl::StatusOr<YAML::Node> Load(const Path& path, std::size_t most_kib = 64);

  // `prefix` leads the keys' names in errors: "drive." or "lidars[0].".
  YamlSection(const Path& path, const YAML::Node& node, std::string prefix, absl::Status& status);

  bool Has(const std::string& key) { return Find(key).has_value(); }
  void Require(std::initializer_list<const char*> keys);

  void Get(const std::string& key, double& value);
  void Get(const std::string& key, bool& value);
  void Get(const std::string& key, std::string& value);
  void Get(const std::string& key, std::vector<double>& values);  // One number, or a list.
  // A list of lists of two numbers.
  void Get(const std::string& key, std::vector<Point2>& points);
  YamlSection Section(const std::string& key);
  std::vector<YamlSection> Sections(const std::string& key);

  // Fails on a key that no getter has asked for, and suggests the nearest that one has.
  void RefuseUnknownKeys();

  // `cause` follows the key's name.
  void Fail(const std::string& key, const std::string& cause);
  // Reports a validation error, such as "lidars[1].mount.x_m must be...", at that key's line.
  void FailAtKey(const std::string& message);

 private:
  std::optional<YAML::Node> Find(const std::string& key);
  double NumberOf(const std::string& key, const YAML::Node& node);
  void FailAt(const YAML::Node& node, const std::string& cause);

  const Path& path_;
  YAML::Node node_;
  std::string prefix_;
  absl::Status& status_;
  std::vector<std::string> asked_;
};

}  // namespace rumbo::formats
