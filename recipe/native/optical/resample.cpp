#include "resample.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "../image/plane.h"

namespace satr {
namespace {

// In this order, a NaN becomes `low`.
float within(float value, float low, float high) { return std::min(std::max(low, value), high); }

}  // namespace

SATR_VECTORISED void column_moments(Plane<const uint8_t> line, float* sums) {
  const size_t width = line.width;
  std::fill_n(sums, 4 * width, 0.f);
  float *ink = sums, *moment = ink + width, *across = moment + width, *both = across + width;
  for (int y = 0; y < line.height; ++y) {
    const uint8_t *row = line.data + y * width, *next = row + width;
#pragma GCC ivdep
    for (size_t x = 0; x < width; ++x) ink[x] += row[x], moment[x] += (y + 0.5f) * row[x];
    if (y + 1 == line.height) break;
#pragma GCC ivdep
    for (size_t x = 1; x < width; ++x) {
      const int16_t falling = next[x] - row[x - 1], rising = row[x] - next[x - 1];
      const int16_t steep = (falling + rising) & -(falling * rising > 0);
      across[x] += steep * steep, both[x] += steep * (falling - rising);
    }
  }
}

SATR_VECTORISED void straighten(Plane<const uint8_t> line, const float* centres, float slant, Plane<float> target) {
  const int height = line.height, width = line.width;
  const std::vector<uint8_t> paper(width);
  const auto row = [&](int y) { return 0 <= y && y < height ? line.data + size_t(y) * width : paper.data(); };

  // Columns that move by the same whole number of rows are done together, which the compiler can vectorise.
  struct Run {
    int begin, end, rows;
  };
  std::vector<Run> runs;
  std::vector<float> fractions(width), level(width + 2);
  for (int x = 0; x < width; ++x) {
    const float offset = within(centres[x], 0, height) - target.height / 2.f, rows = std::floor(offset);
    if (runs.empty() || runs.back().rows != rows) runs.push_back({x, x, int(rows)});
    runs.back().end = x + 1, fractions[x] = offset - rows;
  }

  for (int y = 0; y < target.height; ++y) {
    float* __restrict const own = level.data() + 1;
    for (const auto [begin, end, rows] : runs) {
      const uint8_t *upper = row(y + rows), *lower = row(y + rows + 1);
      for (int x = begin; x < end; ++x) own[x] = upper[x] + fractions[x] * (lower[x] - upper[x]);
    }
    const float offset = within(slant * (y + 0.5f - target.height / 2.f), -width - 1, width + 1);
    const int columns = std::floor(offset);
    const float fraction = offset - columns;
    float* const out = target.data + size_t(y) * width;
    std::fill_n(out, width, 0.f);
    for (int x = std::max(-columns - 1, 0), end = std::min(width - columns, width); x < end; ++x)
      out[x] = own[x + columns] + fraction * (own[x + columns + 1] - own[x + columns]);
  }
}

SATR_VECTORISED void pool_rows(Plane<const float> source, const float* edges, Plane<float> target) {
  const size_t width = source.width;
  std::fill_n(target.data, target.height * width, 0.f);
  for (int y = 0; y < target.height; ++y) {
    const float middle = within((edges[y] + edges[y + 1]) / 2, 0, source.height);
    const float span = within(edges[y + 1] - edges[y], 1, source.height);
    const float top = middle - span / 2, bottom = top + span;
    float* const out = target.data + y * width;
    for (int from = std::max(top, 0.f); from < source.height && from < bottom; ++from) {
      const float share = (std::min(from + 1.f, bottom) - std::max(float(from), top)) / span;
      const float* const in = source.data + from * width;
      for (size_t x = 0; x < width; ++x) out[x] += share * in[x];
    }
  }
}

}  // namespace satr
