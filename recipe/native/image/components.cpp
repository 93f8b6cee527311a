#include "components.h"

#include <algorithm>
#include <cstring>

namespace satr {
namespace {

// Until the runs are numbered, `component` is an earlier run of the same component, or the run itself.
int root(std::vector<Run>& runs, int run) {
  while (runs[run].component != run) run = runs[run].component = runs[runs[run].component].component;
  return run;
}

}  // namespace

Components find_components(const uint8_t* pixels, int height, int width, uint8_t threshold) {
  std::vector<Run> runs;
  std::vector<int> shared;  // for each run, its pixels that have ink straight above them
  std::vector<uint8_t> row(width + 1);
  uint8_t* const marks = row.data();
  for (int y = 0, above = 0; y < height; ++y, pixels += width) {
    for (int x = 0; x < width; ++x) marks[x] = pixels[x] > threshold;
    const int first = runs.size();
    for (int right = 0; const void* start = std::memchr(marks + right, 1, width - right);) {
      const int left = static_cast<const uint8_t*>(start) - marks, run = runs.size();
      for (right = left; marks[right];) ++right;
      runs.push_back({y, left, right, run});
      shared.push_back(0);
      while (above < first && runs[above].right < left) ++above;
      for (int other = above; other < first && runs[other].left <= right; ++other) {
        shared[run] += std::min(right, runs[other].right) - std::max(left, runs[other].left);
        const int ours = root(runs, run), theirs = root(runs, other);
        runs[std::max(ours, theirs)].component = std::min(ours, theirs);
      }
    }
    above = first;
  }

  std::vector<Component> found;
  for (int i = 0; i < int(runs.size()); ++i) {
    Run& run = runs[i];
    if (run.component == i) {
      run.component = found.size();
      found.push_back({run.left, run.row, run.right, run.row, 0, 0});
    } else {
      run.component = runs[run.component].component;
    }
    Component& component = found[run.component];
    component.left = std::min(component.left, run.left);
    component.right = std::max(component.right, run.right);
    component.bottom = run.row + 1;
    component.area += run.right - run.left;
    component.perimeter += 2 * (run.right - run.left - shared[i] + 1);
  }
  return {std::move(runs), std::move(found)};
}

}  // namespace satr
