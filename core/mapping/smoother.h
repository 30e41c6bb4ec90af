#pragma once

#include <optional>
#include <vector>

#include "core/mapping/factors.h"
#include "core/mapping/square_root.h"

namespace rumbo::mapping {

// Incremental smoothing and mapping (Kaess et al. 2012). The values follow each factor at once.
class Smoother {
 public:
  // Adds the variable that a factor measures for the first time, and the factor. Returns its
  // number.
  int AddVariable(Kind kind, Factor factor);

  // Adds a variable with no factor, at the value given. The smoother must be held.
  int AddVariable(Kind kind, const Vector3& start);

  // For a graph whose poses are known well already. From now on, only `Optimize` moves them, and
  // `Try` takes them to be off by a few centimetres. Nothing else then takes longer as it grows.
  void Hold();

  // A robust factor that contradicts the rest gets next to no weight, now and later. `distance`
  // is that of `Try`, if it is known.
  void Add(const Factor& factor, std::optional<double> distance = std::nullopt);

  // Call it after each pose's factors. From time to time it reorders, or relinearises.
  void Update();

  void Optimize(int most_iterations = 20, Doubt doubt = Doubt::kAll);
  // For a held smoother, whose values may be moved from outside.
  Graph& graph() { return graph_; }
  // A held smoother has marginals only after this.
  void Relinearize(Doubt doubt = Doubt::kAll);

  // It rises whenever the values may have moved far.
  int linearizations() const { return linearizations_; }
  Vector3 value(int variable) const { return graph_.values[variable] + StepOf(variable); }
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
    int first_unknown = -1;
    Matrix3 held_information = Matrix3::Zero();  // Of a landmark, given the poses.
  };

  Vector3 StepOf(int variable) const;
  void TakeSteps();
  void AppendRows(const Factor& factor, double scale, std::vector<SquareRoot::Row>& rows) const;
  void Insert(const Factor& factor, double scale);
  void MoveHeldLandmark(const Factor& factor, double scale);

  // Its values are those of the last linearisation. `root_` has the steps from there.
  Graph graph_;
  std::vector<Variable> variables_ = {Variable{}};
  SquareRoot root_;
  int unknowns_ = 0;
  bool is_held_ = false;
  bool has_steps_ = true;
  int linearizations_ = 0;
  std::size_t linearized_factors_ = 0;
  int updates_ = 0;  // Since the last linearisation.
};

}  // namespace rumbo::mapping
