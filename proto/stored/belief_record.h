#pragma once

#include "core/estimator/belief.h"

namespace rumbo::stored {
namespace v1 {
class Belief;
}

void ToProto(const Belief& belief, v1::Belief& out);

// Blocks are matched by name. One that is not known is left out, and one that is missing keeps
// what `belief` has for it. Returns false if the message is malformed.
bool FromProto(const v1::Belief& message, Belief& belief);

}  // namespace rumbo::stored
