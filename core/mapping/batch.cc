#include "core/mapping/batch.h"

#include <ceres/loss_function.h>
#include <ceres/problem.h>
#include <ceres/sized_cost_function.h>
#include <ceres/solver.h>

#include <deque>

namespace rumbo::mapping {
namespace {

constexpr double kFaceHalfWeightSigmas = 2.5;
constexpr int kFaceIterations = 3;
constexpr int kMostGradientSteps = 60;

template <int kRows>
using RowMajor = Eigen::Map<Eigen::Matrix<double, kRows, Eigen::Dynamic, Eigen::RowMajor>>;

class FactorCost final : public ceres::CostFunction, public ceres::LossFunction {
 public:
  FactorCost(const Factor& factor, Kind kind, Doubt doubt)
      : factor_(factor), kind_(kind), doubt_(doubt) {
    set_num_residuals(3);
    *mutable_parameter_block_sizes() = {SizeOf(Kind::kPose), SizeOf(kind)};
  }

  bool Evaluate(const double* const* values, double* residuals, double** jacobians) const override {
    const int size = SizeOf(kind_);
    const Linearized raw = Linearize(factor_, kind_, Vector3(values[0]),
                                     {values[1][0], values[1][1], size == 3 ? values[1][2] : 0});
    Vector3::Map(residuals) = factor_.whitening * raw.error;
    if (jacobians == nullptr) return true;
    if (jacobians[0] != nullptr) RowMajor<3>(jacobians[0], 3, 3) = factor_.whitening * raw.by_from;
    if (jacobians[1] != nullptr)
      RowMajor<3>(jacobians[1], 3, size) = (factor_.whitening * raw.by_to).eval().leftCols(size);
    return true;
  }

  void Evaluate(double distance, double* loss) const override {
    const auto [cost, weight] = LossOf(factor_, doubt_, distance);
    Vector3::Map(loss) << cost, weight, 0;
  }

 private:
  const Factor& factor_;
  Kind kind_;
  Doubt doubt_;
};

// Of a pose, and of a face's shift and turn.
class FaceCost final : public ceres::SizedCostFunction<2, 3, 2> {
 public:
  FaceCost(const FaceSighting& sighting, const Face& face) : sighting_(sighting), face_(face) {}

  bool Evaluate(const double* const* values, double* residuals, double** jacobians) const override {
    const FaceSighting::Linearized raw =
        sighting_.Linearize(face_, Vector3(values[0]), Vector2(values[1]));
    Vector2::Map(residuals) = raw.error;
    if (jacobians == nullptr) return true;
    if (jacobians[0] != nullptr) RowMajor<2>(jacobians[0], 2, 3) = raw.by_pose;
    if (jacobians[1] != nullptr) RowMajor<2>(jacobians[1], 2, 2) = raw.by_move;
    return true;
  }

 private:
  const FaceSighting& sighting_;
  const Face& face_;
};

// A graph as a problem. It keeps the costs, which Ceres only points to.
struct Batch {
  Batch(Graph& graph, Doubt doubt) : problem(ProblemOptions()) {
    problem.AddParameterBlock(graph.values[0].data(), 3);
    problem.SetParameterBlockConstant(graph.values[0].data());
    for (const Factor& factor : graph.factors) {
      FactorCost& cost = costs.emplace_back(factor, graph.kinds[factor.to], doubt);
      problem.AddResidualBlock(&cost, &cost, graph.values[factor.from].data(),
                               graph.values[factor.to].data());
    }
    options.logging_type = ceres::SILENT;
    // The others round differently with each machine's BLAS.
    options.sparse_linear_algebra_library_type = ceres::EIGEN_SPARSE;
    // A long chain bends easily, so any damping holds it back. It comes in only if a step fails.
    options.initial_trust_region_radius = options.max_trust_region_radius;
  }

  static ceres::Problem::Options ProblemOptions() {
    ceres::Problem::Options borrowing;
    borrowing.cost_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
    borrowing.loss_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
    borrowing.disable_all_safety_checks = true;
    return borrowing;
  }

  void Solve(int most_iterations) {
    options.max_num_iterations = most_iterations;
    ceres::Solver::Summary summary;
    ceres::Solve(options, &problem, &summary);
  }

  std::deque<FactorCost> costs;
  ceres::Problem problem;
  ceres::Solver::Options options;
};

}  // namespace

void SolveGraph(Graph& graph, int most_iterations, Doubt doubt) {
  Batch batch(graph, doubt);
  batch.options.linear_solver_type = ceres::SPARSE_NORMAL_CHOLESKY;
  batch.options.use_nonmonotonic_steps = true;
  batch.options.function_tolerance = 1e-4;
  batch.Solve(most_iterations);
}

void SolveWithFaces(Graph& graph, std::span<const int> variables, FaceFit& fit) {
  if (fit.sightings.empty()) return;
  std::deque<FaceCost> costs;
  ceres::CauchyLoss loss(kFaceHalfWeightSigmas);
  std::vector<Vector2> moves(fit.faces.size(), Vector2::Zero());
  Batch batch(graph, Doubt::kAll);
  const auto order = std::make_shared<ceres::ParameterBlockOrdering>();
  for (Vector3& value : graph.values) {
    if (batch.problem.HasParameterBlock(value.data())) order->AddElementToGroup(value.data(), 1);
  }
  for (const FaceSighting& sighting : fit.sightings) {
    double* move = moves[sighting.face].data();
    batch.problem.AddResidualBlock(&costs.emplace_back(sighting, fit.faces[sighting.face]), &loss,
                                   graph.values[variables[sighting.keyframe]].data(), move);
    order->AddElementToGroup(move, 0);
  }
  // All poses that see a face are coupled, so a factorisation would be nearly dense. Conjugate
  // gradients are slow only for the bending of the whole site, which the graph has settled.
  batch.options.linear_solver_type = ceres::ITERATIVE_SCHUR;
  batch.options.preconditioner_type = ceres::SCHUR_JACOBI;
  batch.options.linear_solver_ordering = order;
  batch.options.max_linear_solver_iterations = kMostGradientSteps;
  batch.options.eta = 1e-2;
  batch.options.initial_trust_region_radius = 1e8;
  batch.Solve(kFaceIterations);
  for (std::size_t i = 0; i < moves.size(); ++i) fit.faces[i].Move(moves[i]);
}

}  // namespace rumbo::mapping
