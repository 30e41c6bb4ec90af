#pragma once

#include <httplib.h>

#undef _res  // It comes with httplib.h, and Eigen has a parameter of that name.
