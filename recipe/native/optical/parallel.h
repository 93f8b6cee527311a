#pragma once

#include <algorithm>
#include <memory>
#include <thread>
#include <vector>

#include "kernel.h"

namespace satr {

// Uninitialised floats for each thread, aligned to cache lines.
class Buffers {
 public:
  Buffers(int count, size_t floats) : floats_(floats), memory_(new Line[count * floats / kAlign]) {}
  float* operator[](int i) const { return memory_[0].floats + i * floats_; }

 private:
  struct alignas(64) Line {
    float floats[kAlign];
  };
  size_t floats_;
  std::unique_ptr<Line[]> memory_;
};

// A gradient that several threads sum. Each has its own, and they are added in order, so that runs repeat exactly.
class SharedSum {
 public:
  SharedSum(float* total, size_t floats, int shares)
      : total_(total), floats_(floats), shares_(shares), others_(shares - 1, floats) {}

  float* zeroed(int share) const {
    float* own = share ? others_[share - 1] : total_;
    std::fill_n(own, floats_, 0.f);
    return own;
  }

  void add_up() const {
    for (int share = 1; share < shares_; ++share) {
      const float* own = others_[share - 1];
      for (size_t i = 0; i < floats_; ++i) total_[i] += own[i];
    }
  }

 private:
  float* const total_;
  const size_t floats_;
  const int shares_;
  const Buffers others_;
};

// Calls work(part) for each part below `parts`, side by side. `work` must not throw.
template <typename Work>
void in_parallel(int parts, Work work) {
#ifdef _OPENMP
#pragma omp parallel for num_threads(parts) schedule(static, 1)
  for (int part = 0; part < parts; ++part) work(part);
#else
  std::vector<std::thread> threads;
  for (int part = 1; part < parts; ++part) threads.emplace_back(work, part);
  work(0);
  for (std::thread& thread : threads) thread.join();
#endif
}

// Calls work(item, scratch) for each item. Each thread has `floats` of scratch memory, a multiple of kAlign.
template <typename Work>
void share_out(int items, int threads, size_t floats, Work work) {
  const int parts = std::max(std::min(threads, items), 1);
  const Buffers scratch(parts, floats);
  in_parallel(parts, [&](int part) {
    for (int item = part; item < items; item += parts) work(item, scratch[part]);
  });
}

}  // namespace satr
