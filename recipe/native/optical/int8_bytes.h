// Loads and stores of levels, which need no alignment.
#pragma once

#include <immintrin.h>

#include <cstdint>
#include <cstring>

namespace satr::int8 {
namespace {

inline __m256i load_bytes(const void* from) { return _mm256_loadu_si256(static_cast<const __m256i*>(from)); }
inline void store_bytes(void* to, __m256i v) { _mm256_storeu_si256(static_cast<__m256i*>(to), v); }
inline void store_bytes(void* to, __m128i v) { _mm_storeu_si128(static_cast<__m128i*>(to), v); }
inline int32_t load_word(const uint8_t* four) {
  int32_t word;
  memcpy(&word, four, sizeof word);
  return word;
}

}  // namespace
}  // namespace satr::int8
