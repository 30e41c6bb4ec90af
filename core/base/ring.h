#pragma once

#include <cstddef>
#include <utility>
#include <vector>

namespace rumbo {

// A queue in one circular buffer. Taking items off its front moves no others, and a queue whose
// length is steady allocates nothing.
template <typename T>
class Ring {
 public:
  std::size_t size() const { return size_; }
  std::size_t capacity() const { return slots_.size(); }
  bool empty() const { return size_ == 0; }
  T& operator[](std::size_t i) { return slots_[SlotOf(i)]; }
  const T& operator[](std::size_t i) const { return slots_[SlotOf(i)]; }

  // Makes room for an item, and returns what was left in that slot. It is fastest near the back.
  T& Insert(std::size_t place) {
    if (size_ == slots_.size()) Grow();
    for (std::size_t i = size_++; i > place; --i) (*this)[i] = std::move((*this)[i - 1]);
    return (*this)[place];
  }

  // The item stays in its slot until the next insertion.
  T& PopFront() {
    --size_;
    return slots_[std::exchange(front_, SlotOf(1))];
  }

 private:
  std::size_t SlotOf(std::size_t i) const {
    return front_ + i - (front_ + i < slots_.size() ? 0 : slots_.size());
  }

  // By an eighth, as doubling would leave much of it unused.
  void Grow() {
    std::vector<T> slots(size_ * 9 / 8 + 4);
    for (std::size_t i = 0; i < size_; ++i) slots[i] = std::move((*this)[i]);
    slots_ = std::move(slots);
    front_ = 0;
  }

  std::vector<T> slots_;
  std::size_t front_ = 0;
  std::size_t size_ = 0;
};

}  // namespace rumbo
