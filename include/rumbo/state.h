#pragma once

// A Localizer's saved state as bytes, which is in the target Rumbo::client. Include it through this
// header.

#include "proto/stored/filter_state.h"
