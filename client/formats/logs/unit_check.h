#pragma once

#include <memory>

#include "client/formats/logs/log.h"

namespace rumbo::formats {

// Passes a log on as it is, and warns once where its first readings seem to be in the wrong unit.
std::unique_ptr<Log> CheckingUnits(std::unique_ptr<Log> log, Warn warn);

}  // namespace rumbo::formats
