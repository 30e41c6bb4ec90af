#include "proto/stored/belief_record.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "rumbo/stored/v1/filter_state.pb.h"

namespace rumbo::stored {

void ToProto(const Belief& belief, v1::Belief& out) {
  for (const Belief::Block& known : Belief::kBlocks) {
    v1::StateBlock& block = *out.add_blocks();
    block.set_name(known.name);
    block.mutable_mean()->Add(&belief.mean[known.first],
                              &belief.mean[known.first] + Belief::SizeOf(known));
  }
  out.mutable_covariance()->Reserve(Belief::kSize * (Belief::kSize + 1) / 2);
  for (int row = 0; row < Belief::kSize; ++row) {
    for (int column = 0; column <= row; ++column)
      out.add_covariance(belief.covariance(row, column));
  }
}

bool FromProto(const v1::Belief& message, Belief& belief) {
  constexpr int kUnknown = -1;
  std::vector<int> places;  // Of each stored state in the belief.
  for (const v1::StateBlock& block : message.blocks()) {
    const auto* known = std::ranges::find(Belief::kBlocks, block.name(), &Belief::Block::name);
    const bool is_known = known != Belief::kBlocks.end();
    if (is_known && (Belief::SizeOf(*known) != block.mean_size() ||
                     std::ranges::count(places, known->first) > 0))
      return false;
    for (int i = 0; i < block.mean_size(); ++i) {
      places.push_back(is_known ? known->first + i : kUnknown);
      if (is_known) belief.mean[places.back()] = block.mean(i);
    }
  }
  if (std::cmp_not_equal(message.covariance_size(), places.size() * (places.size() + 1) / 2) ||
      std::ranges::count(places, Belief::kPose) == 0)
    return false;
  auto entry = message.covariance().begin();
  for (std::size_t i = 0; i < places.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j, ++entry) {
      if (places[i] == kUnknown || places[j] == kUnknown) continue;
      belief.covariance(places[i], places[j]) = belief.covariance(places[j], places[i]) = *entry;
    }
  }
  return belief.mean.allFinite() && belief.covariance.allFinite();
}

}  // namespace rumbo::stored
