// Loops over all pixels of a grey image, stored row by row.
#pragma once

#include <cstddef>
#include <cstdint>

namespace satr {

// Replaces each value by the least, over all pixels, of that pixel's value plus its distance. A step counts 2
// and a diagonal step 3, which is within 12% of twice the true distance.
void chamfer(int32_t* distances, int height, int width);

// Row y of column x comes from row y + offset + slope * (x + 0.5) of `from`, by Pillow's cubic. `to` starts as zeros.
void shear(const uint8_t* from, int height, int width, double slope, double offset, uint8_t* to, int new_height);

// `counts` has room for 256.
void count_levels(const uint8_t* pixels, size_t size, int64_t* counts);

}  // namespace satr
