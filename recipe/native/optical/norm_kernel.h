// The two passes of batch norm over its rows. Each serves forward and backward.
#pragma once

#include "kernel.h"
#include "simd.h"

namespace satr {
namespace {

inline Vec let_by(const Norm& norm, Vec value, Vec y) { return norm.relu ? (y > 0.f ? value : Vec{}) : value; }

void norm_sums(const Norm& shared, size_t first, size_t last, float* sums) {
  const Norm norm = shared;  // a copy can stay in registers
  const Operand *xs = static_cast<const Operand*>(norm.x), *dy = static_cast<const Operand*>(norm.dy);
  for (int j = 0; j < norm.channels; j += kLanes) {
    const Vec scale = load(norm.scale + j), shift = load(norm.shift + j);
    Vec plain{}, weighted{};
    for (size_t i = first * norm.channels + j; i < last * norm.channels; i += norm.channels) {
      const Vec x = load(xs + i), g = dy ? let_by(norm, load(dy + i), scale * x + shift) : x;
      plain += g;
      weighted += g * x;
    }
    store(sums + j, plain);
    store(sums + norm.channels + j, weighted);
  }
}

void norm_apply(const Norm& shared, size_t first, size_t last) {
  const Norm norm = shared;
  const Operand *xs = static_cast<const Operand*>(norm.x), *dy = static_cast<const Operand*>(norm.dy);
  Operand* result = static_cast<Operand*>(norm.result);
  for (size_t i = first * norm.channels; i < last * norm.channels;)
    for (int j = 0; j < norm.channels; j += kLanes, i += kLanes) {
      const Vec x = load(xs + i), scale = load(norm.scale + j), y = scale * x + load(norm.shift + j);
      if (dy)
        store(result + i, scale * let_by(norm, load(dy + i), y) + load(norm.slope + j) * x + load(norm.level + j));
      else
        store(result + i, let_by(norm, y, y));
    }
}

}  // namespace
}  // namespace satr
