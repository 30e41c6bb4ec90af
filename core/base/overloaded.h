#pragma once

namespace rumbo {

// Several lambdas as one visitor. With no generic one among them, a variant's new alternative does
// not compile until it is handled.
template <typename... Cases>
struct Overloaded : Cases... {
  using Cases::operator()...;
};
template <typename... Cases>
Overloaded(Cases...) -> Overloaded<Cases...>;

}  // namespace rumbo
