// The layers, for vectors of any width. Each instruction set includes this in its namespace, after its own `Vec`,
// its functions of that, and its `multiply`.

// Within 0.0014, which is a tenth of a level. It is Padé's approximant, cut off where it reaches 1.
inline Vec quick_tanh(Vec x) {
  x = at_least(at_most(x, splat(3.6467f)), splat(-3.6467f));
  const Vec square = x * x;
  return x * ((square + 105.f) * square + 945.f) / ((square * 15.f + 420.f) * square + 945.f);
}

void quantise_wide(const float* from, size_t count, Scale scale, int16_t* to) {
  const float gain = 1 / scale.step, shift = -scale.low * gain;
  for (size_t i = 0; i < count; i += kPanel)
    store_bytes(to + i, as_wide_levels([&](int j) { return load(from + i + j) * gain + shift; }));
}

void quantise_pixels(const float* from, size_t pixels, int channels, Scale* scales, uint8_t* to) {
  for (size_t n = 0; n < pixels; ++n, from += channels, to += channels) {
    Vec least{}, most{};
    for (int j = 0; j < channels; j += kLanes) least = at_most(least, load(from + j)), most = at_least(most, load(from + j));
    const float low = -greatest(-least), step = (greatest(most) - low + 1e-20f) / kTopLevel;
    const float gain = 1 / step, shift = -low * gain;
    scales[n] = {low, step};
    for (int i = 0; i < channels; i += kPanel)
      store_bytes(to + i, as_levels([&](int j) { return load(from + i + j) * gain + shift; }));
  }
}

Range convolve(const Convolution& given, float* scratch) {
  const Convolution c = given;  // a copy, which no store of bytes can change
  const size_t depth = c.weight.depth, outputs = c.weight.outputs, pixels = size_t(c.height) * c.width;
  float *gain = scratch, *shift = gain + outputs, *sums = shift + outputs;
  uint8_t* const patches = reinterpret_cast<uint8_t*>(sums + kTile * outputs);
  for (size_t j = 0; j < outputs; ++j) {
    gain[j] = c.scale.step * c.weight.step[j];
    shift[j] = c.scale.low * c.weight.total[j] + c.bias[j];
  }
  const bool is_in_place = c.patch_rows == 1 && c.down == c.width * c.across;
  const Vec floor = splat(c.relu ? 0 : -__builtin_inff());
  Vec least{}, most{};
  const uint8_t* row_start = c.x;
  int column = 0;
  for (size_t first = 0; first < pixels; first += kTile) {
    const int count = pixels - first < kTile ? pixels - first : kTile;
    if (is_in_place) {
      multiply(count, c.x + first * c.across, c.across, c.weight, sums);
    } else {
      // What is copied past the end of a patch is overwritten, or meets weights that are zero.
      for (int n = 0; n < count; ++n) {
        const uint8_t* from = row_start + column * c.across;
        uint8_t* to = patches + n * depth;
        for (int row = 0; row < c.patch_rows; ++row, from += c.row_bytes, to += c.patch_bytes)
          for (int i = 0; i < c.patch_bytes; i += 32) store_bytes(to + i, load_bytes(from + i));
        if (++column == c.width) column = 0, row_start += c.down;
      }
      multiply(count, patches, depth, c.weight, sums);
    }
    for (size_t j = 0; j < outputs; j += kLanes) {
      const Vec by = load(gain + j), plus = load(shift + j);
      for (size_t i = j; i < count * outputs; i += outputs) {
        Vec value = at_least(load_sums(sums + i) * by + plus, floor);
        if (c.residual) value += load(c.residual + first * outputs + i);
        least = at_most(least, value), most = at_least(most, value);
        store(c.y + first * outputs + i, value);
      }
    }
  }
  return {-greatest(-least), greatest(most)};
}

void sweep(const Sweep& given, float* scratch) {
  [[maybe_unused]] const FlushDenormals flush;
  const Sweep s = given;
  const int height = s.height, width = s.width;
  const size_t cells = s.cells, gates = 5 * cells;
  float *x_gain = scratch, *x_total = x_gain + gates, *h_gain = x_total + gates, *shift = h_gain + gates;
  float *z = shift + gates, *from_x = z + height * gates;
  // Each row's latest c and h. They start as zeros, and a row of zeros lies above the first.
  float* const state = from_x + size_t(height) * width * gates;
  uint8_t* const h = reinterpret_cast<uint8_t*>(state + (height + 1) * cells);
  memset(state, 0, (height + 1) * cells * sizeof(float));
  memset(h, kZeroOutput, (height + 1) * cells);
  for (size_t j = 0; j < gates; ++j) {
    const float half = j < 4 * cells ? 0.5f : 1;  // sigmoid(x) = (1 + tanh(x / 2)) / 2
    x_gain[j] = half * s.from_x.step[j], x_total[j] = half * s.from_x.total[j];
    h_gain[j] = half * kOutputScale.step * s.from_h.step[j];
    shift[j] = half * (kOutputScale.low * s.from_h.total[j] + s.bias[j]);
  }
  multiply(height * width, s.x, s.from_x.inputs, s.from_x, from_x);

  for (int diagonal = 0; diagonal < width + height - 1; ++diagonal) {
    const int first = diagonal < width ? 0 : diagonal - width + 1, last = diagonal < height ? diagonal : height - 1;
    const auto pixel = [&](int row) {
      const int column = diagonal - row;
      return size_t(s.direction & 2 ? height - 1 - row : row) * width + (s.direction & 1 ? width - 1 - column : column);
    };
    // To and fro through the weights, so that those used last are still in the nearest cache.
    multiply(last - first + 1, h + (height > 1 ? first : 1) * cells, cells, s.from_h, z + first * gates, diagonal & 1);
    for (int row = first; row <= last; ++row) {
      const float* own = from_x + pixel(row) * gates;
      const Scale scale = s.scales[pixel(row)];
      float* gate = z + row * gates;
      for (size_t j = 0; j < gates; j += kLanes) {
        const Vec sum = load_sums(own + j) * load(x_gain + j) * scale.step + (load(x_total + j) * scale.low + load(shift + j));
        store(gate + j, quick_tanh(load_sums(gate + j) * load(h_gain + j) + sum));
      }
    }
    for (int row = last; row >= first; --row) {  // upwards, since a row needs the old state of the one above it
      const float* gate = z + row * gates;
      float* const c = state + (row + 1) * cells;
      uint8_t* const y = s.y + (pixel(row) * 4 + s.direction) * cells;
      const auto output = [&](size_t j) {
        const auto opening = [&](int n) { return load(gate + n * cells + j) * 0.5f + 0.5f; };
        const Vec up = load(c - cells + j), back = load(c + j);
        const Vec cell = opening(0) * load(gate + 4 * cells + j) + opening(1) * (back + opening(2) * (up - back));
        store(c + j, cell);
        constexpr float kHalf = 0.5f / kOutputScale.step;
        return (load(gate + 3 * cells + j) * kHalf + kHalf) * quick_tanh(cell) + float(kZeroOutput);
      };
      for (size_t i = 0; i < cells; i += kPanel) {
        const __m128i levels = as_levels([&](int j) { return output(i + j); });
        store_bytes(h + (row + 1) * cells + i, levels), store_bytes(y + i, levels);
      }
    }
  }
}

constexpr Kernel kKernel = {quantise_wide, quantise_pixels, convolve, sweep};
