#pragma once

#include <vector>

#include "core/mapping/factors.h"
#include "core/mapping/square_root.h"

namespace rumbo::mapping {

// Incremental smoothing and mapping (Kaess et al. 2008). Variable 0 is a pose, fixed at the origin.
class Smoother {
 public:
  Smoother();

  // Adds the variable that a factor measures for the first time, and the factor. Returns its
  // number.
  int AddVariable(Kind kind, Factor factor);

  // Adds a variable with no factor, at the value given. The smoother must be held.
  int AddVariable(Kind kind, const Vector3& start);

  // For a graph whose poses are known well already. From now on, only `Optimize` moves them, and
  // `Try` takes them to be off by a few centimetres. Nothing else then takes longer as it grows.
  void Hold() { is_held_ = true; }

  // A robust factor that contradicts the rest gets next to no weight, now and later.
  void Add(const Factor& factor);

  // Brings the values up to date. From time to time this relinearises and reorders.
  void Update();

  // Which factors may lose weight.
  enum class Doubt { kNone, kSteps, kAll };
  // Relinearises until the values settle.
  void Optimize(int most_iterations = 20, Doubt doubt = Doubt::kAll);

  // It rises whenever the values may have moved far.
  int linearizations() const { return linearizations_; }
  const Vector3& value(int variable) const { return variables_[variable].value; }
  Pose2 pose(int variable) const { return AsPose(value(variable)); }

  // The joint marginal of two variables, with zeros where a variable has only two numbers.
  SquareRoot::Joint Marginal(int first, int second) const;

  // How a factor that has not been added fits: its squared Mahalanobis distance, counting the
  // variables' own uncertainty, and the covariance of what they predict.
  struct Test {
    double distance;
    double log_likelihood;  // Up to a constant.
    Matrix3 predicted;
  };
  Test Try(const Factor& factor) const;

 private:
  struct Variable {
    Kind kind;
    int first_unknown;
    Vector3 linearized_at;
    Vector3 value;
    Matrix3 held_information = Matrix3::Zero();  // Of a landmark, given the poses.
  };

  void AppendRows(const Factor& factor, double weight, std::vector<SquareRoot::Row>& rows) const;
  void Insert(const Factor& factor, double weight);
  void MoveHeldLandmark(const Factor& factor, double weight);
  void Relinearize(Doubt doubt);
  double Solve();

  std::vector<Variable> variables_;
  std::vector<Factor> factors_;
  SquareRoot root_;
  int unknowns_ = 0;
  bool is_held_ = false;
  int linearizations_ = 0;
  int updates_ = 0;  // Since the last relinearisation.
};

}  // namespace rumbo::mapping
