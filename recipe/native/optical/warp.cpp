#include "warp.h"

#include <algorithm>
#include <vector>

namespace satr {
namespace {

// Interpolates the mesh along one row of the target, clamped to [0, limit] after a shift by one.
void mesh_row(Plane<const float> mesh, float down, float limit, std::vector<float>& row) {
  const int top = std::min(int(down), mesh.height - 2), width = int(row.size());
  const float* knots = mesh.data + top * mesh.width;
  const float below = down - top, step = float(mesh.width - 1) / std::max(width - 1, 1);
  auto knot = [&](int k) { return 1 + knots[k] + below * (knots[k + mesh.width] - knots[k]); };
  for (int k = 0, x = 0; k + 1 < mesh.width; ++k) {
    const float left = knot(k), rise = knot(k + 1) - left;
    const int end = k + 2 == mesh.width ? width : std::min(width, int((k + 1) / step) + 1);
    // In this order, a NaN becomes 0.
    for (; x < end; ++x) row[x] = std::min(std::max(0.f, left + (x * step - k) * rise), limit);
  }
}

}  // namespace

void warp(Plane<const uint8_t> source, Plane<const float> mesh_x, Plane<const float> mesh_y, const uint8_t* pen,
          Plane<uint8_t> target) {
  // An empty border spares the loop below any test of bounds.
  const size_t stride = source.width + 3;
  std::vector<uint8_t> padded((source.height + 3) * stride);
  for (int y = 0; y < source.height; ++y)
    std::copy_n(source.data + size_t(y) * source.width, source.width, &padded[(y + 1) * stride + 1]);

  std::vector<float> xs(target.width), ys(target.width);
  for (int y = 0; y < target.height; ++y) {
    const float down = y * float(mesh_x.height - 1) / std::max(target.height - 1, 1);
    mesh_row(mesh_x, down, source.width + 1, xs);
    mesh_row(mesh_y, down, source.height + 1, ys);
    uint8_t* out = target.data + size_t(y) * target.width;
    const float *from_x = xs.data(), *from_y = ys.data();
    const uint8_t* pixels = padded.data();
    for (int x = 0; x < target.width; ++x) {
      // Fixed point, with 8 bits of fraction.
      const int fx = int(from_x[x] * 256 + 0.5f), fy = int(from_y[x] * 256 + 0.5f);
      const int right = fx & 255, lower = fy & 255;
      const uint8_t* p = pixels + (fy >> 8) * stride + (fx >> 8);
      const int top = p[0] * 256 + right * (p[1] - p[0]);
      const int bottom = p[stride] * 256 + right * (p[stride + 1] - p[stride]);
      out[x] = pen[(top * 256 + lower * (bottom - top) + 32768) >> 16];
    }
  }
}

}  // namespace satr
