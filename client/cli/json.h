#pragma once

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "client/cli/terminal.h"

namespace rumbo::cli {

using Json = nlohmann::ordered_json;

inline void PrintJson(const Json& json) {
  fmt::print("{}\n",
             Printable(json.dump(2, ' ', /*ensure_ascii=*/false, Json::error_handler_t::replace)));
}

}  // namespace rumbo::cli
