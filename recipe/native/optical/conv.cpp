#include "conv.h"

#include <algorithm>

#include "parallel.h"

namespace satr {

void conv_forward(const Kernel& kernel, const Convolution& c, int batch, int threads) {
  const long rows = long(batch) * c.down.output, shares = std::min<long>(threads, rows);
  const Buffers scratch(shares, scratch_floats(0, c.inputs, c.outputs));
  in_parallel(shares, [&](int share) {
    kernel.convolve(c, share * rows / shares, (share + 1) * rows / shares, scratch[share]);
  });
}

void conv_backward(const Kernel& kernel, const Convolution& c, const Gradients& gradients, int batch, int threads) {
  const int shares = std::min(threads, batch);
  const Buffers scratch(shares, scratch_floats(0, c.inputs, c.outputs));
  const SharedSum weight(gradients.weight, size_t(c.inputs) * c.outputs, shares);
  in_parallel(shares, [&](int share) {
    Gradients own = gradients;
    own.weight = weight.zeroed(share);
    kernel.convolve_backward(c, own, share * batch / shares, (share + 1) * batch / shares, scratch[share]);
  });
  weight.add_up();
}

}  // namespace satr
