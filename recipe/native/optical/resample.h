// The loops of optical/normalisation.py. A pixel's middle lies half a pixel past its index.
#pragma once

#include "warp.h"

namespace satr {

// For each column, in four rows of `sums`: its ink, that ink times its y, and over the edges of upright strokes,
// the gradient across times itself and times the gradient down.
void column_moments(Plane<const uint8_t> line, float* sums);

// Column x moves up or down until `centres[x]` is in the middle of `target`, which is as wide as `line`.
// Then each row moves left by `slant` for each pixel that it is below that middle.
void straighten(Plane<const uint8_t> line, const float* centres, float slant, Plane<float> target);

// Row y of `target` is the mean of `source` from edges[y] to edges[y + 1], or over one row if that is more.
void pool_rows(Plane<const float> source, const float* edges, Plane<float> target);

}  // namespace satr
