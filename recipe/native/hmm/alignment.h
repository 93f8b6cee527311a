// Viterbi and forward-backward along a chain of states, within a beam.
#pragma once

#include <functional>
#include <vector>

namespace satr {

constexpr int kMoves = 3;  // loop, next and skip

// A path starts in the first state. After its last frame it moves to just past the last one.
struct Chain {
  int states, frames;
  const float* moves;  // log probabilities, as [state, move]
  // Writes the log likelihoods of a frame in the states from `begin` to before `end`. Frames come in order.
  std::function<void(int frame, int begin, int end, float* scores)> emit;
};

struct Occupancy {
  double score;  // minus infinity, with all else empty, if no path within the beam reaches the end
  std::vector<int> frames, states;
  std::vector<float> weights;
  std::vector<double> moves;  // how often each is taken, as [state, move]
};

Occupancy viterbi(const Chain&, float beam);
Occupancy forward_backward(const Chain&, float beam);

}  // namespace satr
