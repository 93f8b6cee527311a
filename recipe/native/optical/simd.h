// Vectors of the width that this file is being compiled for.
//
// All is in an unnamed namespace, and no standard template is used: the linker keeps one copy of
// a shared inline function, and might keep the AVX-512 one for a machine that lacks it.
#pragma once

#include <cstdint>
#include <cstring>

#ifdef __AVX2__
#include <immintrin.h>
#endif

namespace {

#if defined(__AVX512F__)
constexpr int kLanes = 16, kTileRows = 6, kTileVectors = 4;
#elif defined(__AVX2__)
constexpr int kLanes = 8, kTileRows = 6, kTileVectors = 2;
#else
constexpr int kLanes = 4, kTileRows = 4, kTileVectors = 2;
#endif

typedef float Vec __attribute__((vector_size(4 * kLanes)));
typedef float Four __attribute__((vector_size(16)));
typedef uint32_t Bits __attribute__((vector_size(4 * kLanes)));

inline Vec splat(float value) { return value - Vec{}; }
inline void store(float* to, Vec v) { memcpy(to, &v, sizeof v); }
inline Vec load(const float* from) {
  Vec v;
  memcpy(&v, from, sizeof v);
  return v;
}
inline void add_to(float* to, Vec v) { store(to, load(to) + v); }

#ifdef __AVX512BF16__
typedef uint16_t Operand;
inline Bits widen(const Operand* from) {
  return (Bits)_mm512_maskz_cvtepu16_epi32(0xffff, _mm256_loadu_si256((__m256i*)from));
}
inline Vec load(const Operand* from) { return (Vec)(widen(from) << 16); }
inline void store(Operand* to, Vec v) { _mm256_storeu_si256((__m256i*)to, (__m256i)_mm512_cvtneps_pbh(v)); }
inline Vec multiply_add(Vec sum, Vec a, Vec b) { return _mm512_dpbf16_ps(sum, (__m512bh)a, (__m512bh)b); }
#else
typedef float Operand;
inline Vec multiply_add(Vec sum, Vec a, Vec b) { return sum + a * b; }
#endif

// What a forward pass keeps for the backward one. It is too much for the caches, so halves save time.
#if defined(SATR_INT16) && defined(__AVX512F__)
typedef uint16_t Saved;
inline Vec load(const Saved* from) { return _mm512_maskz_cvtph_ps(0xffff, _mm256_loadu_si256((__m256i*)from)); }
inline void store(Saved* to, Vec v) {
  _mm256_storeu_si256((__m256i*)to, _mm512_maskz_cvtps_ph(0xffff, v, _MM_FROUND_TO_NEAREST_INT));
}
#elif defined(SATR_INT16)
typedef uint16_t Saved;
inline Vec load(const Saved* from) { return _mm256_cvtph_ps(_mm_loadu_si128((__m128i*)from)); }
inline void store(Saved* to, Vec v) { _mm_storeu_si128((__m128i*)to, _mm256_cvtps_ph(v, _MM_FROUND_TO_NEAREST_INT)); }
#else
typedef Operand Saved;
#endif

// Without the empty statement, GCC takes a function that only prefetches for one that does nothing.
inline void ask_for(const void* line) {
  __builtin_prefetch(line);
  asm volatile("");
}

// A "word" is 32 bits of operands: what one lane multiplies at a time.
constexpr int kOperandsPerWord = 4 / sizeof(Operand);

inline Vec splat_word(const float* from) {
  uint32_t word;
  memcpy(&word, from, sizeof word);
  return (Vec)(word + Bits{});
}

inline Vec larger(Vec a, Vec b) { return a > b ? a : b; }

// 2^t, within a factor of 1 + 3e-6. t is from -126 to 126.
inline Vec power_of_two(Vec t) {
  // Adding 1.5 * 2^23 rounds t to an integer n, and leaves n in the low bits.
  const Vec shifted = t + 12582912.f;
  const Vec r = (t - (shifted - 12582912.f)) * 0.69314718f;
  const Vec taylor = 1.f + r * (1.f + r * (0.5f + r * (1.f / 6 + r * (1.f / 24 + r * (1.f / 120)))));
  return taylor * (Vec)(((Bits)shifted + 127) << 23);
}

#if defined(__AVX512BF16__) || defined(__AVX512VNNI__)
// Within 1e-4 of 1 / (1 + exp(-x)), which is finer than the operands are.
inline Vec sigmoid(Vec x) {
  const Vec t = x * -1.44269504f, r = _mm512_maskz_reduce_ps(0xffff, t, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
  const Vec two_to_r = 1.f + r * (0.69511679f + r * (0.22764499f + r * 0.07706704f));
  return _mm512_maskz_rcp14_ps(0xffff, 1.f + _mm512_maskz_scalef_ps(0xffff, two_to_r, t));
}
#elif defined(__AVX512F__)
// Within 1e-6 of 1 / (1 + exp(-x)). One Newton step from the CPU's estimate is quicker than a division.
inline Vec sigmoid(Vec x) {
  const Vec t = _mm512_maskz_min_ps(0xffff, splat(60.f), x * -1.44269504f);
  const Vec r = _mm512_maskz_reduce_ps(0xffff, t, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
  const Vec two_to_r = 1.f + r * (0.69304484f + r * (0.24128021f + r * (0.05224247f + r * 0.01342668f)));
  const Vec sum = 1.f + _mm512_maskz_scalef_ps(0xffff, two_to_r, t), estimate = _mm512_maskz_rcp14_ps(0xffff, sum);
  return estimate * (2.f - sum * estimate);
}
#elif defined(SATR_INT16)
// Within 1e-4 of 1 / (1 + exp(-x)), which is finer than the operands are.
inline Vec sigmoid(Vec x) {
  const Vec t = _mm256_max_ps(splat(-40.f), _mm256_min_ps(splat(40.f), x * -1.44269504f));
  const Vec shifted = t + 12582912.f, r = t - (shifted - 12582912.f);  // as in power_of_two
  const Vec two_to_r = 1.f + r * (0.69328293f + r * (0.24221097f + r * 0.05500893f));
  return 1.f / (1.f + (Vec)((Bits)two_to_r + ((Bits)shifted << 23)));
}
#else
// Within 1e-6 of 1 / (1 + exp(-x)).
inline Vec sigmoid(Vec x) {
  Vec t = x * -1.44269504f;
  t = t > 40.f ? splat(40.f) : t;
  t = t < -40.f ? splat(-40.f) : t;
  return 1.f / (1.f + power_of_two(t));
}
#endif

inline Vec tanh_of(Vec x) { return 2.f * sigmoid(x + x) - 1.f; }

// Hands out pieces of the scratch memory.
struct Arena {
  float* next;
  template <typename T = float>
  T* take(size_t count) {
    float* piece = next;
    next += count;
    return reinterpret_cast<T*>(piece);
  }
};

// Flushes denormals while it lives: a fading gradient would otherwise slow each step many times over.
struct FlushDenormals {
#ifdef __SSE2__
  const unsigned before = __builtin_ia32_stmxcsr();
  FlushDenormals() { __builtin_ia32_ldmxcsr(before | 0x8040); }
  ~FlushDenormals() { __builtin_ia32_ldmxcsr(before); }
#endif
};

}  // namespace
