#pragma once

#include <map>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace rumbo::server {

enum class Need { kRead, kWrite };

// Who may do what, by bearer token. An admin may do all, a viewer may read, and a robot may do all
// to its own session alone. With no tokens, everyone is an admin.
class Access {
 public:
  // Each line is `admin TOKEN [NAME]`, `viewer TOKEN [NAME]` or `robot TOKEN ROBOT_ID`. Errors
  // start with the number of the line, and repeat nothing of it.
  static absl::StatusOr<Access> Parse(std::string_view text);

  // `authorization` is the header's value. UNAUTHENTICATED if it has no known token.
  absl::Status Authenticate(std::string_view authorization) const;

  // The robot whose token it is, or empty for any other.
  std::string RobotOf(std::string_view authorization) const;

  // For events, such as "admin night shift". Empty if the token is not known, or none is needed.
  std::string NameOf(std::string_view authorization) const;

  // As Authenticate, and PERMISSION_DENIED if the role falls short. `robot_id` is empty unless the
  // request is about one robot's session alone.
  absl::Status Authorize(std::string_view authorization, Need need,
                         std::string_view robot_id = "") const;

 private:
  enum class Role { kRobot, kViewer, kAdmin };
  struct Holder {
    Role role;
    std::string robot_id;
    std::string name;
  };

  absl::StatusOr<Holder> HolderOf(std::string_view authorization) const;

  // By their tokens' digests, so that the time a lookup takes says nothing of a token.
  std::map<std::string, Holder> holders_;
};

}  // namespace rumbo::server
