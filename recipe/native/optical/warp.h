#pragma once

#include <cstdint>

namespace satr {

template <typename T>
struct Plane {
  T* data;
  int height, width;
};

// Resamples `source` into `target`. The meshes give the source's x and y, in pixels, at knots spread
// evenly from corner to corner of the target. Outside the source there is no ink.
// Each grey level is then looked up in `pen`, a table of 256.
void warp(Plane<const uint8_t> source, Plane<const float> mesh_x, Plane<const float> mesh_y, const uint8_t* pen,
          Plane<uint8_t> target);

}  // namespace satr
