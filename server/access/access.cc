#include "server/access/access.h"

#include <openssl/sha.h>

#include <algorithm>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "core/base/status_macros.h"
#include "proto/types.h"

namespace rumbo::server {
namespace {

constexpr std::size_t kShortestToken = 16;

std::string Digest(absl::string_view token) {
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  SHA256(reinterpret_cast<const unsigned char*>(token.data()), token.size(),
         reinterpret_cast<unsigned char*>(digest.data()));
  return digest;
}

absl::string_view TakeWord(absl::string_view& text) {
  const absl::string_view word = text.substr(0, text.find_first_of(" \t"));
  text = absl::StripLeadingAsciiWhitespace(text.substr(word.size()));
  return word;
}

// An id such as "forklift #3" has no comment.
absl::string_view WithoutComment(absl::string_view line) {
  for (std::size_t i = 0; i < line.size(); ++i) {
    if (line[i] == '#' && (i == 0 || absl::ascii_isblank(line[i - 1])) &&
        (i + 1 == line.size() || !absl::ascii_isdigit(line[i + 1])))
      return absl::StripTrailingAsciiWhitespace(line.substr(0, i));
  }
  return line;
}

}  // namespace

absl::StatusOr<Access> Access::Parse(std::string_view text) {
  const std::map<std::string, Role> roles = {
      {"robot", Role::kRobot}, {"viewer", Role::kViewer}, {"admin", Role::kAdmin}};
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  Access access;
  int number = 0;
  for (absl::string_view line : absl::StrSplit(absl::string_view(text.data(), text.size()), '\n')) {
    const auto error = [at = ++number](const char* cause) {
      return absl::InvalidArgumentError(absl::StrCat(at, ": ", cause));
    };
    line = absl::StripAsciiWhitespace(line);
    if (line.empty() || line[0] == '#') continue;
    const auto role = roles.find(absl::AsciiStrToLower(TakeWord(line)));
    const absl::string_view token = TakeWord(line);
    line = WithoutComment(line);
    if (role == roles.end() || token.empty() || (role->second == Role::kRobot && line.empty()))
      return error(
          "a line must be \"admin TOKEN [NAME]\", \"viewer TOKEN [NAME]\" or \"robot TOKEN "
          "ROBOT_ID\", in UTF-8");
    if (!line.empty() && !ValidateId("", std::string(line)).ok())
      return error("a name or an id has at most 128 bytes of UTF-8, and no control characters");
    if (token.size() < kShortestToken || !std::ranges::all_of(token, absl::ascii_isgraph))
      return error("a token needs at least 16 printable ASCII characters");
    const Holder holder = {role->second, role->second == Role::kRobot ? std::string(line) : "",
                           line.empty() ? absl::StrCat(role->first, " of line ", number)
                                        : absl::StrCat(role->first, " ", line)};
    if (!access.holders_.emplace(Digest(token), holder).second)
      return error("this token stands on an earlier line too");
  }
  if (access.holders_.empty()) return absl::InvalidArgumentError("1: there are no tokens");
  return access;
}

absl::StatusOr<Access::Holder> Access::HolderOf(std::string_view authorization) const {
  if (holders_.empty()) return Holder{Role::kAdmin};
  absl::string_view token(authorization.data(), authorization.size());
  if (!absl::EqualsIgnoreCase(TakeWord(token), "bearer"))
    return absl::UnauthenticatedError(
        "this server needs a token, as \"authorization: Bearer TOKEN\"");
  const auto found = holders_.find(Digest(token));
  if (found == holders_.end()) return absl::UnauthenticatedError("the token is not known");
  return found->second;
}

absl::Status Access::Authenticate(std::string_view authorization) const {
  return HolderOf(authorization).status();
}

std::string Access::RobotOf(std::string_view authorization) const {
  return HolderOf(authorization).value_or(Holder{}).robot_id;
}

std::string Access::NameOf(std::string_view authorization) const {
  return HolderOf(authorization).value_or(Holder{}).name;
}

absl::Status Access::Authorize(std::string_view authorization, Need need,
                               std::string_view robot_id) const {
  RUMBO_ASSIGN_OR_RETURN(const Holder holder, HolderOf(authorization));
  if (holder.role == Role::kRobot && holder.robot_id != robot_id) {
    return absl::PermissionDeniedError(
        absl::StrCat("this token is only for the session of robot_id \"", holder.robot_id, "\""));
  }
  if (holder.role == Role::kViewer && need == Need::kWrite)
    return absl::PermissionDeniedError("a viewer's token may only read");
  return absl::OkStatus();
}

}  // namespace rumbo::server
