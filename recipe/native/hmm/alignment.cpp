#include "alignment.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

namespace satr {
namespace {

constexpr double kNever = -std::numeric_limits<double>::infinity();
constexpr double kNegligible = -16;  // as a log ratio

double log_add(double a, double b) {
  if (a < b) std::swap(a, b);
  return b - a > kNegligible ? a + std::log1p(std::exp(float(b - a))) : a;
}

// The forward scores of each frame's run of states within the beam.
class Band {
 public:
  template <typename Combine>
  Band(const Chain& chain, float beam, Combine combine) : chain_(chain) {
    for (int t = 0; t < chain.frames; ++t) {
      Run run = t ? Run{runs_.back().begin, std::min(runs_.back().end + 2, chain.states), 0} : Run{0, 1, 0};
      run.offset = std::ptrdiff_t(scores_.size()) - run.begin;
      scores_.resize(run.offset + run.end), emitted_.resize(scores_.size());
      chain.emit(t, run.begin, run.end, &emitted_[run.offset + run.begin]);
      double best = kNever;
      for (int state = run.begin; state < run.end; ++state) {
        const double before = t ? arriving(t, state, combine) : 0;
        best = std::max(best, scores_[run.offset + state] = before + emitted_[run.offset + state]);
      }
      if (!std::isfinite(best)) return;
      while (!(scores_[run.offset + run.begin] >= best - beam)) ++run.begin;
      while (!(scores_[run.offset + run.end - 1] >= best - beam)) --run.end;
      runs_.push_back(run);
    }
    if (chain.frames) score = arriving(chain.frames, chain.states, combine);
  }

  struct Run {
    int begin, end;
    std::ptrdiff_t offset;
  };
  const Run& run(int frame) const { return runs_[frame]; }
  double forward(int frame, int state) const { return scores_[runs_[frame].offset + state]; }
  float emitted(int frame, int state) const { return emitted_[runs_[frame].offset + state]; }

  // The score of coming to `state` at `frame` by `move`.
  double by(int move, int frame, int state) const {
    const int from = state - move;
    if (from < runs_[frame - 1].begin || from >= runs_[frame - 1].end) return kNever;
    return forward(frame - 1, from) + chain_.moves[from * kMoves + move];
  }

  double score = kNever;

 private:
  template <typename Combine>
  double arriving(int frame, int state, Combine combine) const {
    return combine(combine(by(0, frame, state), by(1, frame, state)), by(2, frame, state));
  }

  const Chain& chain_;
  std::vector<Run> runs_;
  std::vector<double> scores_;
  std::vector<float> emitted_;
};

}  // namespace

Occupancy viterbi(const Chain& chain, float beam) {
  const Band band(chain, beam, [](double a, double b) { return std::max(a, b); });
  if (!std::isfinite(band.score)) return {kNever, {}, {}, {}, {}};
  const std::vector<int> each(chain.frames);
  Occupancy found{band.score, each, each, std::vector<float>(chain.frames, 1), {}};
  found.moves.resize(size_t(chain.states) * kMoves);
  for (int t = chain.frames, state = chain.states; t > 0; --t) {
    int best = 0;
    for (int move = 1; move < kMoves; ++move)
      if (band.by(move, t, state) > band.by(best, t, state)) best = move;
    state = std::max(state - best, 0);
    found.frames[t - 1] = t - 1, found.states[t - 1] = state;
    found.moves[state * kMoves + best] += 1;
  }
  return found;
}

Occupancy forward_backward(const Chain& chain, float beam) {
  const Band band(chain, beam, [](double a, double b) { return log_add(a, b); });
  if (!std::isfinite(band.score)) return {kNever, {}, {}, {}, {}};
  Occupancy found{band.score, {}, {}, {}, std::vector<double>(size_t(chain.states) * kMoves)};
  // For each state: the score of the next frame in it, and of all after that. Few states matter.
  std::vector<double> later(chain.states + kMoves, kNever), now = later;
  later[chain.states] = 0;
  int low = chain.states, high = low + 1;
  for (int t = chain.frames; t--;) {
    const int begin = std::max(band.run(t).begin, low - 2), end = std::min(band.run(t).end, high);
    int lowest = end, highest = begin;
    for (int state = begin; state < end; ++state) {
      double weight = 0;
      for (int move = 0; move < kMoves; ++move) {
        const double onward = chain.moves[state * kMoves + move] + later[state + move];
        const double posterior = band.forward(t, state) + onward - band.score;
        if (!(posterior > kNegligible)) continue;
        const double share = std::exp(posterior);
        found.moves[state * kMoves + move] += share, weight += share;
      }
      if (!weight) continue;
      now[state] = std::log(weight) + band.score - band.forward(t, state) + band.emitted(t, state);
      lowest = std::min(lowest, state), highest = state + 1;
      found.frames.push_back(t), found.states.push_back(state), found.weights.push_back(float(weight));
    }
    if (low < high) std::fill(later.begin() + low, later.begin() + high, kNever);
    later.swap(now);
    low = lowest, high = highest;
  }
  return found;
}

}  // namespace satr
