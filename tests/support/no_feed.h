#pragma once

#include "server/session/session.h"

namespace rumbo::test {

// For a session that is fed with no stream.
struct NoFeed : server::Feed {
  void End(const absl::Status& /*why*/) override {}
};

}  // namespace rumbo::test
