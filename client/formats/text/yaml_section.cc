#include "client/formats/text/yaml_section.h"

#include <algorithm>
#include <set>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/formats/text/fields.h"
#include "client/formats/text/line_reader.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

std::string KeyOf(const YAML::Node& key) { return absl::AsciiStrToLower(key.Scalar()); }

std::size_t LineOf(const YAML::Mark& mark) { return std::max(mark.line + 1, 0); }

}  // namespace

absl::StatusOr<YAML::Node> YamlSection::Load(const Path& path, std::size_t most_kib) {
  RUMBO_ASSIGN_OR_RETURN(LineReader lines, LineReader::Open(path));
  std::string text;
  while (true) {
    RUMBO_ASSIGN_OR_RETURN(const auto line, lines.Next());
    if (!line) break;
    const std::string_view indent = line->substr(0, line->find_first_not_of(" \t"));
    if (indent.find('\t') != std::string_view::npos && !Trim(*line).empty()) {
      return lines.Error("indented with a tab; YAML needs spaces");
    }
    // Text that was pasted from a page may have no-break spaces, which YAML takes for letters.
    text += absl::StrReplaceAll(std::string(*line), {{"\xC2\xA0", " "}}) + "\n";
    if (text.size() > most_kib * 1024)
      return FileError(path, 0, absl::StrCat("larger than the limit of ", most_kib, " KiB"));
  }
  try {
    return YAML::Load(text);
  } catch (const YAML::Exception& error) {
    return FileError(path, LineOf(error.mark), "not valid YAML: " + error.msg);
  }
}

YamlSection::YamlSection(const Path& path, const YAML::Node& node, std::string prefix,
                         absl::Status& status)
    : path_(path), node_(node), prefix_(std::move(prefix)), status_(status) {
  if (!node_.IsMap()) {
    const std::string name = prefix_.empty() ? "the file" : prefix_.substr(0, prefix_.size() - 1);
    if (!node_.IsNull()) FailAt(node_, name + " must be made of \"key: value\" pairs");
    return;
  }
  std::set<std::string> keys;
  for (const auto& entry : node_) {
    if (!keys.insert(KeyOf(entry.first)).second) {
      FailAt(entry.first, "the key " + Quoted(prefix_ + KeyOf(entry.first)) + " stands twice");
    }
  }
}

std::optional<YAML::Node> YamlSection::Find(const std::string& key) {
  asked_.push_back(key);
  if (!node_.IsMap()) return std::nullopt;
  for (const auto& entry : node_) {
    if (KeyOf(entry.first) == key) return entry.second;
  }
  return std::nullopt;
}

void YamlSection::Require(std::initializer_list<const char*> keys) {
  for (const char* key : keys) {
    if (!Has(key)) Fail(key, "is missing");
  }
}

double YamlSection::NumberOf(const std::string& key, const YAML::Node& node) {
  std::optional<double> number = ParseNumber(node.Scalar());
  if (double value = 0; !number && YAML::convert<double>::decode(node, value)) number = value;
  if (!number) {
    const bool comma = node.Scalar().find(',') != std::string::npos;
    Fail(key, absl::StrCat("must be a number", comma ? " with a decimal point" : "",
                           node.IsScalar() ? ", not " + Quoted(node.Scalar()) : ""));
  }
  return number.value_or(0);
}

void YamlSection::Get(const std::string& key, double& value) {
  if (const auto node = Find(key)) value = NumberOf(key, *node);
}

void YamlSection::Get(const std::string& key, bool& value) {
  const auto node = Find(key);
  if (!node || YAML::convert<bool>::decode(*node, value)) return;
  const std::optional<double> number = ParseNumber(node->Scalar());
  if (number != 0 && number != 1) Fail(key, "must be true or false, not " + Quoted(node->Scalar()));
  value = number == 1;
}

void YamlSection::Get(const std::string& key, std::string& value) {
  const auto node = Find(key);
  if (node && !node->IsScalar()) Fail(key, "must be text");
  if (node) value = Trim(node->Scalar());
}

void YamlSection::Get(const std::string& key, std::vector<double>& values) {
  const auto node = Find(key);
  if (!node) return;
  values.clear();
  if (!node->IsSequence()) {
    values.push_back(NumberOf(key, *node));
    return;
  }
  for (const auto& item : *node) values.push_back(NumberOf(key, item));
}

void YamlSection::Get(const std::string& key, std::vector<Point2>& points) {
  const auto node = Find(key);
  if (!node) return;
  const auto is_point = [](const YAML::Node& item) {
    return item.IsSequence() && item.size() == 2;
  };
  if (!node->IsSequence() || !std::all_of(node->begin(), node->end(), is_point)) {
    Fail(key, "must be [[x, y], [x, y], ...], with decimal points");
    return;
  }
  for (const auto& item : *node) points.push_back({NumberOf(key, item[0]), NumberOf(key, item[1])});
}

YamlSection YamlSection::Section(const std::string& key) {
  return {path_, Find(key).value_or(YAML::Node()), prefix_ + key + ".", status_};
}

std::vector<YamlSection> YamlSection::Sections(const std::string& key) {
  std::vector<YamlSection> sections;
  const auto node = Find(key);
  if (!node || node->IsNull()) return sections;
  if (!node->IsSequence()) {
    Fail(key, "must be a list, with \"-\" before each entry");
    return sections;
  }
  for (const auto& item : *node) {
    sections.emplace_back(path_, item, absl::StrCat(prefix_, key, "[", sections.size(), "]."),
                          status_);
  }
  return sections;
}

void YamlSection::RefuseUnknownKeys() {
  if (!node_.IsMap()) return;
  for (const auto& entry : node_) {
    const std::string key = KeyOf(entry.first);
    if (std::ranges::find(asked_, key) != asked_.end()) continue;
    const auto distance = [&key](const std::string& known) { return EditDistance(key, known); };
    FailAt(entry.first, absl::StrCat("unknown key ", Quoted(prefix_ + key), "; did you mean ",
                                     prefix_, std::ranges::min(asked_, {}, distance), "?"));
    return;
  }
}

void YamlSection::Fail(const std::string& key, const std::string& cause) {
  FailAt(Find(key).value_or(node_), absl::StrCat(prefix_, key, " ", cause));
}

void YamlSection::FailAt(const YAML::Node& node, const std::string& cause) {
  status_.Update(FileError(path_, LineOf(node.Mark()), cause));
}

void YamlSection::FailAtKey(const std::string& message) {
  const std::size_t end = message.find_first_of("[. ");
  const std::string key = message.substr(0, end);
  if (message[end] == ' ') {
    Fail(key, message.substr(end + 1));
  } else if (message[end] == '.') {
    Section(key).FailAtKey(message.substr(end + 1));
  } else {
    Sections(key)
        .at(std::stoul(message.substr(end + 1)))
        .FailAtKey(message.substr(message.find('.') + 1));
  }
}

}  // namespace rumbo::formats
