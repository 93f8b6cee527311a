#include "components.h"

#include <algorithm>
#include <cstring>

#include "pixels.h"

namespace satr {
namespace {

// Until the runs are numbered, `component` is an earlier run of the same component, or the run itself.
int root(std::vector<Run>& runs, int run) {
  while (runs[run].component != run) run = runs[run].component = runs[runs[run].component].component;
  return run;
}

}  // namespace

Components find_components(const uint8_t* pixels, int height, int width, uint8_t threshold, bool diagonally) {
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
      while (above < first && runs[above].right + diagonally <= left) ++above;
      for (int other = above; other < first && runs[other].left < right + diagonally; ++other) {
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
      found.push_back({double(run.left), double(run.row), 0, 0, 0, 0, 0, 0});
    } else {
      run.component = runs[run.component].component;
    }
    Component& component = found[run.component];
    component.left = std::min<double>(component.left, run.left);
    component.right = std::max<double>(component.right, run.right);
    component.bottom = run.row + 1;
    component.area += run.right - run.left;
    component.perimeter += 2 * (run.right - run.left - shared[i] + 1);
    component.x += (run.right - run.left) * 0.5 * (run.left + run.right);
    component.y += (run.right - run.left) * (run.row + 0.5);
  }
  for (Component& component : found) component.x /= component.area, component.y /= component.area;
  return {std::move(runs), std::move(found)};
}

std::vector<double> distances(const Run* runs, size_t count, const bool* chosen, size_t components, int step) {
  constexpr int32_t kFar = 1 << 28;
  const Run* const end = runs + count;
  int height = 0, width = 0;
  for (const Run* run = runs; run < end; ++run) height = std::max(height, run->row), width = std::max(width, run->right - 1);
  height = height / step + 1, width = width / step + 1;
  std::vector<int32_t> grid(size_t(height) * width, kFar);
  const auto at = [&](const Run* run, int x) -> int32_t& { return grid[size_t(run->row / step) * width + x / step]; };
  for (const Run* run = runs; run < end; ++run)
    if (chosen[run->component]) at(run, run->left) = at(run, run->right - 1) = 0;
  chamfer(grid.data(), height, width);
  std::vector<double> nearest(components, kFar);
  for (const Run* run = runs; run < end; ++run) {
    const double gap = chosen[run->component] ? 0 : std::min(at(run, run->left), at(run, run->right - 1));
    nearest[run->component] = std::min(nearest[run->component], gap);
  }
  for (double& gap : nearest) gap *= step / 2.0;
  return nearest;
}

}  // namespace satr
