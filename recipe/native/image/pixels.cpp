#include "pixels.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace satr {

SATR_VECTORISED void chamfer(int32_t* distances, int height, int width) {
  for (const int step : {1, -1}) {
    for (int done = 0; done < height && width; ++done) {
      int32_t* const row = distances + ptrdiff_t(step > 0 ? done : height - 1 - done) * width;
      if (done) {
        const int32_t* const before = row - step * width;
        for (int x = 0; x < width; ++x) row[x] = std::min(row[x], before[x] + 2);
        for (int x = 1; x < width; ++x) row[x] = std::min(row[x], before[x - 1] + 3);
        for (int x = 1; x < width; ++x) row[x - 1] = std::min(row[x - 1], before[x] + 3);
      }
      int32_t* at = step > 0 ? row : row + width - 1;
      for (int32_t i = 1, nearest = *at; i < width; ++i) at += step, *at = nearest = std::min(*at, nearest + 2);
    }
  }
}

std::vector<int64_t> nearest_marks(View image) {
  const int height = image.height, width = image.width;
  // First the row of the nearest mark in the same column.
  std::vector<int64_t> nearest(image.size());
  const auto row = [&](int y) { return nearest.data() + ptrdiff_t(y) * width; };
  for (int y = 0; y < height; ++y)
    for (int x = 0; x < width; ++x) row(y)[x] = image.row(y)[x] ? y : y ? row(y - 1)[x] : -1;
  for (int y = height - 2; y >= 0; --y)
    for (int x = 0; x < width; ++x)
      if (const int64_t above = row(y)[x], below = row(y + 1)[x]; below > y && (above < 0 || below - y < y - above))
        row(y)[x] = below;

  struct Mark {
    double x, y, rise;  // `rise` is the square of its distance from the row
  };
  std::vector<Mark> marks;  // those that are the nearest to some part of the row
  for (int y = 0; y < height; ++y) {
    marks.clear();
    for (int x = 0; x < width; ++x) {
      if (row(y)[x] < 0) continue;
      const double down = row(y)[x];
      const Mark next{double(x), down, (down - y) * (down - y)};
      for (; marks.size() > 1; marks.pop_back()) {
        const Mark &before = marks.end()[-2], &last = marks.back();
        const double a = last.x - before.x, b = next.x - last.x;
        if ((a + b) * last.rise - b * before.rise - a * next.rise <= a * b * (a + b)) break;
      }
      marks.push_back(next);
    }
    size_t n = 0;
    for (int x = 0; x < width && !marks.empty(); ++x) {
      const auto distance = [&](const Mark& mark) { return (mark.x - x) * (mark.x - x) + mark.rise; };
      while (n + 1 < marks.size() && distance(marks[n + 1]) < distance(marks[n])) ++n;
      row(y)[x] = int64_t(marks[n].y) * width + int64_t(marks[n].x);
    }
  }
  return nearest;
}

SATR_VECTORISED void shear(const uint8_t* from, int height, int width, double slope, double offset, uint8_t* to,
                           int new_height) {
  std::vector<double> fractions(width);
  const auto source = [&](int x, int y) { return slope * (x + 0.5) + (y + 0.5) + offset; };
  const auto shift_of = [&](int x) { return int(std::floor(source(x, 0) - 0.5)); };
  const auto row = [&](int y) { return from + ptrdiff_t(std::clamp(y, 0, height - 1)) * width; };
  // Columns that move by the same whole number of rows are done together, which the compiler can vectorise.
  for (int begin = 0, end = 0; begin < width; begin = end) {
    const int shift = shift_of(begin);
    for (; end < width && shift_of(end) == shift; ++end) fractions[end] = source(end, 0) - 0.5 - shift;
    for (int y = std::max(0, -shift - 1); y < std::min(new_height, height - shift); ++y) {
      const int above = y + shift;
      const uint8_t *a = row(above - 1), *b = row(above), *c = row(above + 1), *d = row(above + 2);
      const double* const t = fractions.data();
      uint8_t* __restrict const out = to + ptrdiff_t(y) * width;
      uint8_t any = 0;
      for (int x = begin; x < end; ++x) any |= a[x] | b[x] | c[x] | d[x];
      if (!any) continue;
      for (int x = begin; x < end; ++x) {
        const int square = 2 * (a[x] - b[x]) + c[x] - d[x], cube = b[x] - a[x] - c[x] + d[x];
        out[x] = std::clamp(int(b[x] + t[x] * (c[x] - a[x] + t[x] * (square + t[x] * cube))), 0, 255);
      }
      if (above >= 0 && above < height - 1) continue;
      for (int x = begin; x < end; ++x) {
        if (source(x, y) < 0 || source(x, y) >= height) out[x] = 0;
      }
    }
  }
}

std::vector<int64_t> histogram(View image) {
  // Most pixels are paper, and one counter for it would make each addition wait for the last.
  int64_t partial[8][256] = {};
  size_t i = 0;
  for (; i + 8 <= image.size(); i += 8)
    for (int lane = 0; lane < 8; ++lane) ++partial[lane][image.pixels[i + lane]];
  for (; i < image.size(); ++i) ++partial[0][image.pixels[i]];
  std::vector<int64_t> counts(256);
  for (const auto& lane : partial)
    for (int level = 0; level < 256; ++level) counts[level] += lane[level];
  return counts;
}

int otsu(const std::vector<double>& counts) {
  double all = 0, whole_sum = 0, darker = 0, sum = 0, most = -1;
  for (size_t level = 0; level < counts.size(); ++level) all += counts[level], whole_sum += counts[level] * level;
  int best = 0;
  for (size_t level = 0; level < counts.size(); ++level) {
    darker += counts[level], sum += counts[level] * level;
    const double apart = whole_sum * darker - all * sum, spread = apart * apart / std::max(darker * (all - darker), 1.0);
    if (spread > most) most = spread, best = level;
  }
  return best;
}

Image sampled(View image, int step) {
  Image result{(image.height + step - 1) / step, (image.width + step - 1) / step};
  for (int y = 0, width = result.width; y < result.height; ++y) {
    const uint8_t* const from = image.row(y * step);
    uint8_t* const to = result.row(y);
    if (step == 2)  // the usual one, which the compiler can vectorise
      for (int x = 0; x < width; ++x) to[x] = from[2 * x];
    else
      for (int x = 0; x < width; ++x) to[x] = from[x * step];
  }
  return result;
}

Image mapped(View image, const uint8_t* table) {
  Image result{image.height, image.width};
  uint8_t* const to = result.pixels.data();
#pragma GCC unroll 8
  for (size_t i = 0; i < image.size(); ++i) to[i] = table[image.pixels[i]];
  return result;
}

SATR_VECTORISED Profiles profiles(View image, uint8_t threshold) {
  const int width = image.width;
  std::vector<int32_t> counts(width);
  int32_t* __restrict const columns = counts.data();
  Profiles result{{}, std::vector<double>(image.height), 0, {}};
  double marks = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0;
  for (int down = 0; down < image.height; ++down) {
    const uint8_t* const row = image.row(down);
    int32_t count = 0, strokes = 0;
    uint8_t darkest = 0;
    for (int i = 0; i < width; ++i) darkest = std::max(darkest, row[i]);
    if (darkest <= threshold) continue;
    int64_t places = 0;
    for (int start = 0; start < width; start += 1 << 15) {  // in pieces whose sums fit 32 bits
      int32_t own = 0, sum = 0;
      for (int i = 0, end = std::min(width - start, 1 << 15); i < end; ++i) {
        const int32_t mark = row[start + i] > threshold;
        columns[start + i] += mark, own += mark, sum += i & -mark;
      }
      count += own, places += sum + int64_t(own) * start;
    }
    for (int i = 1; i < width; ++i) strokes += (row[i] > threshold) & (row[i - 1] <= threshold);
    result.rows[down] = count, result.strokes += strokes;
    marks += count, x += places, y += double(count) * down, xy += double(places) * down, yy += double(count) * down * down;
  }
  for (int i = 0; i < width; ++i) xx += double(columns[i]) * i * i;
  result.columns.assign(counts.begin(), counts.end());
  const auto covariance = [&](double a, double b, double both) { return marks ? (both - a * b / marks) / marks : 0; };
  result.covariance = {covariance(x, x, xx), covariance(x, y, xy), covariance(y, y, yy)};
  return result;
}

SATR_VECTORISED Image level_blocks(View image, uint8_t threshold) {
  const int width = image.width, blocks = (width + kBlock - 1) / kBlock;
  Image result{image.height, blocks};
  std::vector<uint8_t> whole_blocks(blocks * kBlock);
  uint8_t* __restrict const marks = whole_blocks.data();
  for (int y = 0; y < image.height; ++y) {
    const uint8_t *above = image.row(std::max(y - 1, 0)), *own = image.row(y);
    const uint8_t* below = image.row(std::min(y + 1, image.height - 1));
    for (int x = 0; x < width; ++x) marks[x] = (above[x] > threshold) | (own[x] > threshold) | (below[x] > threshold);
    uint8_t* const full = result.row(y);
    for (int block = 0; block < blocks; ++block) {
      uint64_t eight;
      std::memcpy(&eight, marks + block * kBlock, kBlock);
      full[block] = (eight * 0x0101010101010101) >> 56 >= kBlock - 2;  // the sum of its bytes
    }
  }
  return result;
}

}  // namespace satr
