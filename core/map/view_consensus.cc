#include "core/map/view_consensus.h"

#include <Eigen/LU>
#include <algorithm>
#include <vector>

#include "core/base/random.h"
#include "core/geometry/pose2.h"

namespace rumbo {
namespace {

struct ConsensusParams {
  double stayed_m = 0.001;   // The sigma of a surface that has stayed.
  double moved_m = 0.1;      // And of one that has not. For a thing of 1 m, either is as likely.
  double stray_odds = 0.01;  // Of a surface that disagrees with the rest of its thing.
  double seen_s = 1;
  int proposals = 16;
  int refinements = 3;
};
constexpr ConsensusParams kConsensus;

struct Vote {
  const SurfaceOffset* offset;
  double weight;  // If it has stayed.
  double best_odds;

  // That it has stayed.
  double OddsAfter(const Vector3& move) const {
    const double squared = weight * Square(offset->metres + offset->by_move.dot(move));
    return squared < 40 ? best_odds * std::exp(-squared / 2) : 0;
  }
};

struct Proposal {
  Vector3 move;
  Matrix3 covariance;
  double score = 0;  // A log likelihood.
};

class Ballot {
 public:
  Ballot(std::span<const SurfaceOffset> offsets, const Vector3& guess, const Matrix3& of_guess)
      : guess_(guess), prior_(of_guess.inverse()) {
    for (const SurfaceOffset& offset : offsets) {
      if (offset.weight == 0) continue;
      const double weight = 1 / (1 / offset.weight + Square(kConsensus.stayed_m));
      votes.push_back({&offset, weight, kConsensus.moved_m * std::sqrt(weight)});
    }
    std::ranges::stable_sort(votes, {}, ThingOf);
    shares.resize(votes.size());
  }

  // Each vote counts by its share.
  Proposal Fit() const {
    Matrix3 information = prior_;
    Vector3 gradient = prior_ * guess_;
    for (std::size_t i = 0; const Vote& vote : votes) {
      const Vector3 pull = shares[i++] * vote.weight * vote.offset->by_move;
      information += pull * vote.offset->by_move.transpose();
      gradient -= pull * vote.offset->metres;
    }
    const Matrix3 covariance = information.inverse();
    return {covariance * gradient, covariance};
  }

  // Sets the shares, and returns the log likelihood. A thing stays or moves as one, so however many
  // surfaces it has, they can agree by chance in only three ways.
  double Count(const Vector3& move) {
    // The guess is from the map, which the same stock misleads, so it has a long tail.
    double score = -std::log1p((move - guess_).dot(prior_ * (move - guess_)));
    for (std::size_t first = 0, end = 0; first < votes.size(); first = end) {
      double sum = 0;
      double length_m = 0;
      for (; end < votes.size() && ThingOf(votes[end]) == ThingOf(votes[first]); ++end) {
        const double odds = votes[end].OddsAfter(move);
        shares[end] = odds / (1 + odds);
        sum += std::log(odds + kConsensus.stray_odds);
        length_m += votes[end].offset->length_m;
      }
      const double odds =
          length_m * std::exp(sum * std::min(1.0, 3.0 / static_cast<double>(end - first)));
      for (std::size_t i = first; i < end; ++i) shares[i] *= odds / (1 + odds);
      score += std::log1p(odds);
    }
    return score;
  }

  Proposal Refined(const Vector3& move) {
    Proposal proposal = {move};
    for (int i = 0; i < kConsensus.refinements; ++i) {
      Count(proposal.move);
      proposal = Fit();
    }
    proposal.score = Count(proposal.move);
    return proposal;
  }

  std::vector<Vote> votes;
  std::vector<double> shares;

 private:
  static std::size_t ThingOf(const Vote& vote) { return vote.offset->thing; }

  Vector3 guess_;
  Matrix3 prior_;
};

}  // namespace

Consensus ConsensusOf(std::span<const SurfaceOffset> offsets, const Vector3& guess,
                      const Matrix3& of_guess, std::uint64_t seed) {
  Ballot ballot(offsets, guess, of_guess);
  const std::vector<Vote>& votes = ballot.votes;
  std::vector<Proposal> proposals = {ballot.Refined(Vector3::Zero())};
  Random random(seed);
  for (int i = 0; i < kConsensus.proposals && !votes.empty(); ++i) {
    // Half of them let one surface alone have its way, and half any three.
    const SurfaceOffset& one = *votes[random.Bits() % votes.size()].offset;
    Vector3 move = -one.metres * Vector3(one.by_move.x(), one.by_move.y(), 0);
    if (i % 2 == 1) {
      std::ranges::fill(ballot.shares, 0);
      for (int k = 0; k < 3; ++k) ballot.shares[random.Bits() % votes.size()] = 1;
      move = ballot.Fit().move;
    }
    proposals.push_back(ballot.Refined(move));
  }
  const Proposal& best = *std::ranges::max_element(proposals, {}, &Proposal::score);
  Matrix3 rival = Matrix3::Zero();
  for (const Proposal& other : proposals) {
    const Vector3 apart = other.move - best.move;
    const Matrix3 spread = std::exp(other.score - best.score) * apart * apart.transpose();
    if (spread.trace() > rival.trace()) rival = spread;
  }
  Consensus consensus = {best.move, best.covariance + rival};
  ballot.Count(best.move);
  for (std::size_t i = 0; i < votes.size(); ++i) {
    if (votes[i].offset->age_s < kConsensus.seen_s)
      consensus.beams += ballot.shares[i] * votes[i].offset->beams;
  }
  return consensus;
}

}  // namespace rumbo
