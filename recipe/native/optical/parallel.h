#pragma once

#include <thread>
#include <vector>

namespace satr {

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

}  // namespace satr
