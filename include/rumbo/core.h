#pragma once

// The filter with no server around it, which is the target Rumbo::core. Include it through this
// header.

#include "core/input/defects.h"
#include "core/localizer.h"
#include "core/map/prepared_map.h"
#include "core/scan/cloud_slicer.h"
