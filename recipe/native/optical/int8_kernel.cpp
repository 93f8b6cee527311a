#include "int8_kernel.h"

#include "int8_avx2.h"
#include "int8_vnni.h"

namespace satr::int8 {
namespace {

using avx2::at_least, avx2::greatest;

typedef int32_t Ints __attribute__((vector_size(32)));

// The finest steps for the weights of kLanes outputs, such that no sum can overflow.
Vec narrow_steps(const float* weight, size_t inputs, size_t outputs) {
  // What the weights of one sign may add up to in a 16-bit sum, less what rounding may add to them.
  constexpr float kRoom = INT16_MAX / kTopLevel - kRun / 4;
  Vec step{};
  for (size_t start = 0, end = inputs % kRun ? kRun / 2 : kRun; start < inputs; start = end, end += kRun)
    for (size_t half = 0; half < 4; half += 2) {
      Vec above{}, below{};
      for (size_t k = start + half; k < end; k += k % 2 ? 3 : 1) {
        const Vec w = load(weight + k * outputs);
        above += at_least(w, Vec{}), below += at_least(-w, Vec{});
        step = at_least(step, at_least(w, -w) * (1.f / INT8_MAX));
      }
      step = at_least(step, at_least(above, below) * (1 / kRoom));
    }
  return step;
}

Vec wide_steps(const float* weight, size_t inputs, size_t outputs) {
  constexpr float kRoom = INT32_MAX / kTopWideLevel / 2;  // rounding at most doubles a weight
  Vec most{}, sum{};
  for (size_t k = 0; k < inputs; ++k) {
    const Vec size = at_least(load(weight + k * outputs), -load(weight + k * outputs));
    most = at_least(most, size), sum += size;
  }
  return at_least(most * (1.f / INT16_MAX), sum * (1 / kRoom));
}

template <int Width>  // of a level, in bytes
void pack_as(const float* weight, const Matrix to) {
  const size_t inputs = to.inputs, outputs = to.outputs;
  for (size_t j = 0; j < outputs; j += kLanes) {
    const Vec step = at_least((Width > 1 ? wide_steps : narrow_steps)(weight + j, inputs, outputs), splat(1e-30f));
    const Vec per_step = 1.f / step;
    int8_t* words = to.levels + (j - j % kPanel) * to.depth + j % kPanel * 4;
    Ints total{};
    for (size_t k = 0; k < inputs; words += 4 * kPanel) {
      Bits word{};
      for (int shift = 0; shift < 32; shift += 8 * Width, ++k) {
        const Ints level = (Ints)_mm256_cvtps_epi32(load(weight + k * outputs + j) * per_step);
        word |= ((Bits)level & ((1 << 8 * Width) - 1)) << shift, total += level;
      }
      store_bytes(words, (__m256i)word);
    }
    store(to.step + j, step);
    store(to.total + j, step * __builtin_convertvector(total, Vec));
  }
}

}  // namespace

const Kernel& kernel(bool with_vnni) { return with_vnni ? vnni::kKernel : avx2::kKernel; }

void pack(const float* weight, const Matrix& to) { (to.is_wide ? pack_as<2> : pack_as<1>)(weight, to); }

void log_softmax(float* logits, int frames, int stride, int labels, float* to) {
  for (int frame = 0; frame < frames; ++frame, logits += stride, to += labels) {
    for (int j = labels; j < stride; ++j) logits[j] = -__builtin_inff();
    Vec most = load(logits), sum{};
    for (int j = kLanes; j < stride; j += kLanes) most = at_least(most, load(logits + j));
    float top = greatest(most), total = 0;
    for (int j = 0; j < stride; j += kLanes)
      sum += power_of_two(at_least((load(logits + j) - top) * 1.44269504f, splat(-100)));
    for (int lane = 0; lane < kLanes; ++lane) total += sum[lane];
    const float log_total = __builtin_logf(total);
    for (int j = 0; j < labels; ++j) to[j] = logits[j] - top - log_total;
  }
}

}  // namespace satr::int8
