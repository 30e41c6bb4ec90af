#pragma once

#include <string>

#include "client/formats/ros/survey.h"

namespace rumbo::formats::ros {

// The robot that a topic belongs to, as far as a bag shows it. What is empty is not known.
struct Owner {
  static Owner Of(const Survey& survey, const Stream& stream);

  bool MayBe(const Owner& other) const;

  std::string space;  // A namespace with a tf of its own, or with one of several like odometries.
  std::string odom_frame;
  const TfTree* tree = nullptr;  // Never null after `Of`.
};

}  // namespace rumbo::formats::ros
