#pragma once

#include "core/motion/drives/drive_model.h"

// Drives with a fixed axle, and a steered wheel one wheelbase ahead of its middle.
namespace rumbo {

class Steered : public DriveModel {
 public:
  Covariance3 Noise(const Drive& drive, const WheelTravel& wheels) const override;
  std::optional<Twist2> ByVeer(const Drive& drive, const WheelTravel& wheels) const override;
  DriveLooseness Looseness(const Drive& drive) const override;
  double Lever(const Drive& drive) const override { return drive.wheelbase_m; }
  void Adjust(double lever_factor, double veer, Drive& drive) const override;
  Names names() const override { return {"drive.wheelbase_m", "drive.steering_offset_rad"}; }

 private:
  // The motion's derivative by the steering angle.
  virtual Twist2 BySteering(const Drive& drive, const WheelTravel& wheels) const = 0;
};

// The steered wheel's travel is measured.
class Tricycle final : public Steered {
 public:
  Twist2 Forward(const Drive& drive, const WheelTravel& wheels) const override;
  WheelTravel Inverse(const Drive& drive, const Twist2& travel) const override;

 private:
  Twist2 BySteering(const Drive& drive, const WheelTravel& wheels) const override;
};

// The fixed axle's travel is measured: the bicycle model.
class Ackermann final : public Steered {
 public:
  Twist2 Forward(const Drive& drive, const WheelTravel& wheels) const override;
  WheelTravel Inverse(const Drive& drive, const Twist2& travel) const override;

 private:
  Twist2 BySteering(const Drive& drive, const WheelTravel& wheels) const override;
};

}  // namespace rumbo
