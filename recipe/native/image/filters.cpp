#include "filters.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace satr {
namespace {

SATR_VECTORISED void keep_extreme(uint8_t* pixels, size_t size, size_t apart, bool greatest) {
  if (greatest)
    for (size_t i = 0; i + apart < size; ++i) pixels[i] = std::max(pixels[i], pixels[i + apart]);
  else
    for (size_t i = 0; i + apart < size; ++i) pixels[i] = std::min(pixels[i], pixels[i + apart]);
}

// The extreme of each whole window, in steps that double its size.
Image sliding(Image image, int height, int width, bool greatest) {
  for (const auto& [window, stride] : {std::pair{height, image.width}, {width, 1}})
    for (int done = 1, step; done < window; done += step) {
      step = std::min(done, window - done);
      keep_extreme(image.pixels.data(), image.pixels.size(), size_t(step) * stride, greatest);
    }
  const int rows = image.height - height + 1, columns = image.width - width + 1;
  for (int y = 1; y < rows; ++y) std::memmove(image.pixels.data() + size_t(y) * columns, image.row(y), columns);
  image.pixels.resize(size_t(rows) * columns);
  return {rows, columns, std::move(image.pixels)};
}

Image padded(View image, int down, int across) {
  Image result{image.height + 2 * down, image.width + 2 * across};
  for (int y = 0; y < image.height; ++y) std::copy_n(image.row(y), image.width, result.row(y + down) + across);
  return result;
}

constexpr int kSide = 16;  // of a block that is turned over in registers

// Interleaving its upper half with its lower, four times over, turns a block over.
void transpose_block(const uint8_t* from, size_t from_stride, uint8_t* to, size_t to_stride) {
  typedef uint8_t Row __attribute__((vector_size(kSide)));
  Row rows[2][kSide];
#pragma GCC unroll 16
  for (int i = 0; i < kSide; ++i) std::memcpy(rows[0] + i, from + i * from_stride, kSide);
#pragma GCC unroll 32
  for (int step = 0; step < 4 * kSide / 2; ++step) {
    const int side = step / (kSide / 2) % 2, i = step % (kSide / 2);
    const Row a = rows[side][i], b = rows[side][i + kSide / 2];
    rows[!side][2 * i] = Row{a[0], b[0], a[1], b[1], a[2], b[2], a[3], b[3], a[4], b[4], a[5], b[5], a[6], b[6], a[7], b[7]};
    rows[!side][2 * i + 1] =
        Row{a[8], b[8], a[9], b[9], a[10], b[10], a[11], b[11], a[12], b[12], a[13], b[13], a[14], b[14], a[15], b[15]};
  }
#pragma GCC unroll 16
  for (int i = 0; i < kSide; ++i) std::memcpy(to + i * to_stride, rows[0] + i, kSide);
}

Image transposed(View image) {
  Image result{image.width, image.height};
  if (std::min(image.height, image.width) < kSide) {
    for (int y = 0; y < image.height; ++y)
      for (int x = 0; x < image.width; ++x) result.row(x)[y] = image.row(y)[x];
    return result;
  }
  for (int x = 0; x < image.width; x += kSide)
    for (int y = 0; y < image.height; y += kSide) {
      const int left = std::min(x, image.width - kSide), top = std::min(y, image.height - kSide);
      transpose_block(image.row(top) + left, image.width, result.row(left) + top, result.width);
    }
  return result;
}

// Keys's, with a = -1/2.
inline double cubic(double distance) {
  const double x = std::abs(distance), near = (1.5 * x - 2.5) * x * x + 1, far = -0.5 * (((x - 5) * x + 8) * x - 4);
  return x < 1 ? near : x < 2 ? far : 0;
}

constexpr int kFraction = 22;  // bits of a weight
constexpr int kPiece = 32;     // pixels of a row that are summed at a time
constexpr int kRows = 16;      // whose weights are found side by side

// The weights are kRows apart. A lane takes four pixels, so that none has to move to another lane.
[[gnu::always_inline]] inline void blend_rows(const uint8_t* rows, int width, const int32_t* weights, int count, uint8_t* to) {
  typedef int32_t Words __attribute__((vector_size(kPiece)));
  constexpr int32_t kHalf = 1 << (kFraction - 1);
  for (int x = 0; x < width && width < kPiece; ++x) {
    int32_t sum = kHalf;
    for (int i = 0; i < count; ++i) sum += weights[i * kRows] * rows[size_t(i) * width + x];
    to[x] = std::clamp(sum >> kFraction, 0, 255);
  }
  for (int start = 0; start < width && width >= kPiece; start += kPiece) {
    const int x = std::min(start, width - kPiece);
    Words sums[4] = {}, pixels, blended = {};
    for (int i = 0; i < count; ++i) {
      std::memcpy(&pixels, rows + size_t(i) * width + x, kPiece);
#pragma GCC unroll 4
      for (int j = 0; j < 4; ++j) sums[j] += weights[i * kRows] * (pixels >> 8 * j & 255);
    }
#pragma GCC unroll 4
    for (int j = 0; j < 4; ++j) {
      const Words level = (sums[j] + kHalf) >> kFraction;
      const Words capped = level < 255 ? level : 255;
      blended |= (capped > 0 ? capped : 0) << 8 * j;
    }
    std::memcpy(to + x, &blended, kPiece);
  }
}

// The rows from `top` to `bottom` become `height` rows. In shrinking, the filter widens to take in all of them.
SATR_VECTORISED Image with_height(View image, int top, int bottom, int height) {
  Image result{height, image.width};
  const double step = double(bottom - top) / height, reach = 2 * std::max(step, 1.0), narrowing = 2 / reach;
  std::vector<std::array<double, kRows>> shares(2 * reach + 2);
  std::vector<int32_t> weights(shares.size() * kRows);
  for (int start = 0; start < height; start += kRows) {
    double middle[kRows], sum[kRows] = {};
    int first[kRows], count[kRows], most = 0;
    for (int n = 0; n < kRows; ++n) {
      middle[n] = top + (std::min(start + n, height - 1) + 0.5) * step;
      first[n] = std::max(int(middle[n] - reach + 0.5), 0);
      count[n] = std::min(int(middle[n] + reach + 0.5), image.height) - first[n], most = std::max(most, count[n]);
    }
    for (int i = 0; i < most; ++i)
#pragma GCC unroll 1
      for (int n = 0; n < kRows; ++n) {
        const double share = cubic((first[n] + i - middle[n] + 0.5) * narrowing);
        sum[n] += shares[i][n] = i < count[n] ? share : 0;
      }
    for (int i = 0; i < most; ++i)
#pragma GCC unroll 1
      for (int n = 0; n < kRows; ++n)
        weights[i * kRows + n] = int(shares[i][n] / sum[n] * (1 << kFraction) + std::copysign(0.5, shares[i][n]));
    for (int n = 0; n < std::min(kRows, height - start); ++n)
      blend_rows(image.row(first[n]), image.width, weights.data() + n, count[n], result.row(start + n));
  }
  return result;
}

}  // namespace

Image eroded(View image, int height, int width) { return sliding(padded(image, 0, 0), height, width, false); }

Image dilated(View image, int down, int across) {
  return sliding(padded(image, down, across), 2 * down + 1, 2 * across + 1, true);
}

Image closed(View grey, int window) {
  Image brightest = sliding(padded(grey, window - 1, window - 1), window, window, true);
  // Not over a corner, where a window would hold only the tip of a stroke.
  for (int i = 0, half = window / 2; i < half; ++i)
    for (const int y : {i, brightest.height - 1 - i})
      for (const int x : {0, brightest.width - half}) std::fill_n(brightest.row(y) + x, half, 255);
  return sliding(std::move(brightest), window, window, false);
}

Image resized(View image, std::array<int, 4> box, int height, int width) {
  const auto across = [&](View from) { return transposed(with_height(transposed(from), box[0], box[2], width)); };
  const auto down = [&](View from) { return with_height(from, box[1], box[3], height); };
  if (height == image.height && box[3] - box[1] == height) return across(image);
  // Each pass cuts off its overshoot, so their order shows a little. This is the order that Pillow 13 takes.
  const bool is_down_first = image.height - height > std::max(2 * (image.width - width), 0);
  return is_down_first ? across(down(image)) : down(across(image));
}

}  // namespace satr
