#pragma once

#include "core/motion/drives/drive_model.h"

// Drives that turn by running their wheels at different speeds.
namespace rumbo {

class Differential : public DriveModel {
 public:
  Twist2 Forward(const Drive& drive, const WheelTravel& wheels) const override;
  WheelTravel Inverse(const Drive& drive, const Twist2& travel) const override;
  Covariance3 Noise(const Drive& drive, const WheelTravel& wheels) const override;
  double Lever(const Drive& drive) const override { return drive.track_m / 2; }
  void Adjust(double lever_factor, double veer, Drive& drive) const override;
  Names names() const override;
};

// Taheri et al. 2015.
class Mecanum final : public DriveModel {
 public:
  Twist2 Forward(const Drive& drive, const WheelTravel& wheels) const override;
  WheelTravel Inverse(const Drive& drive, const Twist2& travel) const override;
  Covariance3 Noise(const Drive& drive, const WheelTravel& wheels) const override;
  double Lever(const Drive& drive) const override {
    return (drive.track_m + drive.wheelbase_m) / 2;
  }
  void Adjust(double lever_factor, double veer, Drive& drive) const override;
  Names names() const override;
};

// A differential drive with a wider track, which slips as it turns (Mandow et al. 2007).
class SkidSteer final : public Differential {
 public:
  Covariance3 Noise(const Drive& drive, const WheelTravel& wheels) const override;
  DriveLooseness Looseness(const Drive& drive) const override;
  double Lever(const Drive& drive) const override;
  void Adjust(double lever_factor, double veer, Drive& drive) const override;
  Names names() const override;
};

}  // namespace rumbo
