#pragma once

// The SDK, which is the target Rumbo::client. Include it through this header.

#include "client/sdk/fleet_client.h"
#include "client/sdk/path_driver.h"
#include "client/sdk/robot_client.h"
#include "client/sdk/vda5050.h"
