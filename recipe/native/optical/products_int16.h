// The products of products.h, for training on CPUs that multiply twice as many 16-bit integers as floats.
//
// Each vector of a dot product is scaled to the length kLength, and rounded. By the Cauchy-Schwarz inequality
// no sum can then overflow. A typical value keeps 11 bits or more, where bfloat16 has 8.
#pragma once

#include "integers.h"
#include "kernel.h"

namespace {

constexpr float kLength = 32000, kLeastLength = 1e-15f;
constexpr int kStep = satr::kAlign / kLanes;  // the vectors in a row are a multiple of this

// A word holds the integers of two neighbouring steps of a sum. `units` has what 1 stands for, in each vector.
struct Rounded {
  float *words, *units;
};

// The vectors across the next panel, if `columns` are left. Panels of one width are quicker than wide ones and a narrow one.
inline int panel_vectors(int columns) {
  const int left = columns / kLanes, panels = (left + kTileVectors - 1) / kTileVectors;
  return kStep == kTileVectors ? kStep : (left + panels - 1) / panels;
}

inline Vec squares_of(const float* x, int count) {
  Vec even{}, odd{};
  int j = 0;
  for (; j + 2 * kLanes <= count; j += 2 * kLanes) {
    even += load(x + j) * load(x + j);
    odd += load(x + j + kLanes) * load(x + j + kLanes);
  }
  if (kStep == 1 && j < count) even += load(x + j) * load(x + j);
  return even + odd;
}

inline Vec units_for(Vec squares) { return (root_of(squares) + kLeastLength) * (1 / kLength); }

// Up to eight rows, whose lengths then share a vector.
void round_rows(const float* x, int rows, int depth, Rounded to) {
  Vec squares[8];
#pragma GCC unroll 8
  for (int r = 0; r < 8; ++r) squares[r] = r < rows ? squares_of(x + r * depth, depth) : Vec{};
  const Vec units = units_for(sums_of(squares)), scales = 1 / units;
  store(to.units, units);
  for (int r = 0; r < rows; ++r) {
    const Vec scale = splat(scales[r]);
    for (const float* end = x + depth; x < end; x += 16, to.words += 8) store_rounded(to.words, x, scale);
  }
}

// `step` is between the rows of words.
template <int Vectors>
void round_panel(int vectors, const float* x, int depth, int columns, Rounded to, int step) {
  if constexpr (Vectors > kStep)
    if (vectors < Vectors) return round_panel<Vectors - 1>(vectors, x, depth, columns, to, step);
  Vec squares[2][Vectors] = {}, scales[Vectors];
  auto at = [&](int k, int v) { return k < depth ? load(x + size_t(k) * columns + v * kLanes) : Vec{}; };
  for (int k = 0; k < depth; k += 2)
#pragma GCC unroll 8
    for (int i = 0; i < 2 * Vectors; ++i) squares[i % 2][i / 2] += at(k + i % 2, i / 2) * at(k + i % 2, i / 2);
#pragma GCC unroll 4
  for (int v = 0; v < Vectors; ++v) {
    const Vec unit = units_for(squares[0][v] + squares[1][v]);
    store(to.units + v * kLanes, unit);
    scales[v] = 1 / unit;
  }
  for (int k = 0; k < depth; k += 2, to.words += step)
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v)
      store(to.words + v * kLanes, interleaved(rounded(scales[v] * at(k, v)), rounded(scales[v] * at(k + 1, v))));
}

// In panels, each [words, its columns], a tile reads its columns in order. Otherwise: [words, columns].
Rounded round_columns(const float* x, int depth, int columns, bool in_panels, Arena& arena) {
  const size_t words = (depth + 1) / 2;
  const Rounded result{arena.take(words * columns), arena.take(columns)};
  for (int j = 0, vectors; j < columns; j += vectors * kLanes) {
    vectors = panel_vectors(columns - j);
    const Rounded panel{result.words + (in_panels ? j * words : j), result.units + j};
    round_panel<kTileVectors>(vectors, x + j, depth, columns, panel, in_panels ? vectors * kLanes : columns);
  }
  return result;
}

// A few rows of c = (or +=) a b, where b is in panels. Depth and strides count words.
struct Strip {
  int rows, columns, depth;
  Rounded a;
  int stride;  // between the steps of a sum in a, where it is the transpose of a matrix
  Rounded b;
  float* c;
};

// Not inlined, since it needs every register.
template <bool Accumulate, int Rows, int Vectors>
[[gnu::noinline]] void multiply_tile(const Strip& s, int column) {
  const long row_stride = Accumulate ? 1 : s.depth, depth_stride = Accumulate ? s.stride : 1;
  const float *a = s.a.words, *b = s.b.words + size_t(column) * s.depth;
  Words sums[Rows][Vectors];
#pragma GCC unroll 24
  for (int i = 0; i < Rows * Vectors; ++i) sums[i / Vectors][i % Vectors] = Words{};
  const float* const end = b + s.depth * Vectors * kLanes;
  do {
    Vec right[Vectors];
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v) right[v] = load(b + v * kLanes);
#pragma GCC unroll 6
    for (int r = 0; r < Rows; ++r) add_products(sums[r], splat_word(a + r * row_stride), right);
    a += depth_stride, b += Vectors * kLanes;
  } while (b != end);
  const float *const row_units = s.a.units, *const column_units = s.b.units + column;
  const long columns = s.columns;
  float* const c = s.c + column;
#pragma GCC unroll 24
  for (int i = 0; i < Rows * Vectors; ++i) {
    const int r = i / Vectors, v = i % Vectors;
    float* to = c + r * columns + v * kLanes;
    const Vec sum = __builtin_convertvector(sums[r][v], Vec) * row_units[r] * load(column_units + v * kLanes);
    store(to, Accumulate ? load(to) + sum : sum);
  }
}

template <bool Accumulate, int Rows, int Vectors = kTileVectors>
void multiply_panel(const Strip& s, int column, int vectors) {
  if constexpr (Vectors > kStep)
    if (vectors < Vectors) return multiply_panel<Accumulate, Rows, Vectors - 1>(s, column, vectors);
  multiply_tile<Accumulate, Rows, Vectors>(s, column);
}

template <bool Accumulate, int Rows = kTileRows>
void multiply_strip(const Strip& s) {
  if constexpr (Rows > 1)
    if (s.rows < Rows) return multiply_strip<Accumulate, Rows - 1>(s);
  for (int column = 0, vectors; column < s.columns; column += vectors * kLanes)
    multiply_panel<Accumulate, Rows>(s, column, vectors = panel_vectors(s.columns - column));
}

// The rows of the next strip. Strips of one height are quicker than tall ones and a flat one.
inline int strip_rows(int left) { return left <= kTileRows ? left : left < 2 * kTileRows ? left / 2 : kTileRows; }

class Weights {
 public:
  Weights(const void* matrix, int depth, int columns, Arena& arena)
      : matrix_(round_columns(static_cast<const float*>(matrix), depth, columns, true, arena)),
        strip_{arena.take(kTileRows * depth), arena.take(satr::kAlign)},
        depth_(depth),
        columns_(columns) {}

  void apply(const float* x, int rows, float* y) const {
    const int words = depth_ / 2;
    for (int row = 0, count; row < rows; row += count) {
      count = strip_rows(rows - row);
      round_rows(x + size_t(row) * depth_, count, depth_, strip_);
      multiply_strip<false>({count, columns_, words, strip_, 1, matrix_, y + size_t(row) * columns_});
    }
  }

 private:
  const Rounded matrix_, strip_;
  const int depth_, columns_;
};

void add_outer_products(const float* x, int inputs, const float* dy, int outputs, int rows, float* sum, Arena spare) {
  if (!rows) return;
  const Rounded a = round_columns(x, rows, inputs, false, spare), b = round_columns(dy, rows, outputs, true, spare);
  for (int row = 0, count; row < inputs; row += count) {
    count = strip_rows(inputs - row);
    const Rounded strip{a.words + row, a.units + row};
    multiply_strip<true>({count, outputs, (rows + 1) / 2, strip, inputs, b, sum + size_t(row) * outputs});
  }
}

}  // namespace
