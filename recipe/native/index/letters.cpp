#include "letters.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace satr {
namespace {

constexpr Character kNothing{0, 0, kMark, 0, 0}, kMissedGap{U' ', U' ', kGap, 0, 0};
constexpr size_t kMostLabels = 10;  // in a frame, since the arcs grow as the square

// Spells out the arcs of a graph, which must come in the order of their sources.
class Speller {
 public:
  explicit Speller(int states) : number_(states, -1) {}

  // The spelling counts from `first`. `frame_of(i)` is that of its i-th character.
  // The model's cost goes on the first that is no space.
  template <typename FrameOf>
  void add(int from, int to, const Spelling& spelling, size_t first, double probability, float unspent, FrameOf frame_of) {
    int state = number(from);
    if (first == spelling.size()) arcs_.push_back({state, ~to, &kNothing, 0, unspent, probability});
    for (size_t i = first; i < spelling.size(); ++i, probability = 1) {
      const Character& character = spelling[i];
      const float cost = character.written == U' ' ? 0 : std::exchange(unspent, 0);
      const int frame = frame_of(i), gap = character.split > 0 ? states_++ : 0;
      const int next = i + 1 < spelling.size() ? states_++ : ~to;
      const double kept = probability * (1 - character.skip);
      arcs_.push_back({state, next, &character, frame, cost, kept * (1 - character.split)});
      if (character.skip > 0) arcs_.push_back({state, next, &kNothing, frame, cost, probability - kept});
      if (gap) {
        arcs_.push_back({state, gap, &character, frame, cost, kept * character.split});
        arcs_.push_back({gap, next, &kMissedGap, frame, 0, 1});
      }
      state = next;
    }
  }

  Letters finish(int frames) {
    const int end = states_++;
    Letters letters{std::vector<Letters::Arc>(arcs_.size()), std::vector<int>(states_ + 1), frames};
    for (const Letters::Arc& arc : arcs_) ++letters.first_arc[arc.from + 1];
    std::partial_sum(letters.first_arc.begin(), letters.first_arc.end(), letters.first_arc.begin());
    std::vector<int> next = letters.first_arc;
    for (Letters::Arc arc : arcs_) {
      // A state that pruning has left with no way on ends the line.
      if (arc.to < 0) arc.to = number_[~arc.to] < 0 ? end : number_[~arc.to];
      letters.arcs[next[arc.from]++] = arc;
    }
    return letters;
  }

 private:
  int number(int state) { return number_[state] < 0 ? number_[state] = states_++ : number_[state]; }

  std::vector<Letters::Arc> arcs_;  // until `finish`, ~to stands for a state of the source
  std::vector<int> number_;
  int states_ = 0;
};

// A word's arc need not hold that word's frames, so its characters are timed on the best path through it.
class Clock {
 public:
  struct Onset {
    int frame;
    bool is_spaced;  // from the character before it
  };

  Clock(const Lattice& lattice, const std::vector<Spelling>& words, const Timing& timing, Weights weights)
      : lattice_(lattice), states_(lattice.states + 1), first_onset_{0} {
    const std::vector<double> before = lattice.forward_costs(weights), after = lattice.backward_costs(weights);
    for (size_t a = 0; a < lattice.arcs.size(); ++a) {
      const Lattice::Arc& arc = lattice.arcs[a];
      State next = states_[arc.from];
      for (uint32_t i = 0; i < arc.labels; ++i, ++next.frame) {
        const int label = lattice.labels[arc.first_label + i];
        const bool is_new = !next.label || (timing.leaves.empty() ? label != next.label : timing.leaves[next.label - 1]);
        const int characters = is_new ? timing.characters[label - 1] : 0;
        next.is_spaced |= characters == Timing::kSpace;
        for (int n = 0; n < characters; ++n) onsets_.push_back({next.frame, std::exchange(next.is_spaced, false)});
        next.label = label;
      }
      first_onset_.push_back(int(onsets_.size()));
      next.lead -= count(int(a));
      for (const Character& character : words[arc.word]) next.lead += character.written != U' ';
      next.in = int(a), next.out = -1;
      const double cost = Lattice::cost(arc, weights);
      if (states_[arc.to].in < 0 || before[arc.from] + cost <= before[arc.to]) states_[arc.to] = next;
      if (states_[arc.from].out < 0 || after[arc.to] + cost <= after[arc.from]) states_[arc.from].out = int(a);
    }
  }

  int frames() const { return states_.back().frame; }

  // That of the n-th character of an arc's word, not counting spaces.
  Onset onset(int a, int n) const {
    n += states_[lattice_.arcs[a].from].lead;
    while (n < 0) {
      if ((a = states_[lattice_.arcs[a].from].in) < 0) return {0, true};
      n += count(a);
    }
    while (n >= count(a)) {
      n -= count(a);
      if ((a = states_[lattice_.arcs[a].to].out) < 0) return {std::max(frames() - 1, 0), true};
    }
    return onsets_[first_onset_[a] + n];
  }

 private:
  struct State {
    int in = -1, out = -1;  // its best arcs
    int frame = 0, label = 0;
    bool is_spaced = false;
    int lead = 0;  // the characters that the words have written, less those that the labels have
  };

  int count(int arc) const { return first_onset_[arc + 1] - first_onset_[arc]; }

  const Lattice& lattice_;
  std::vector<State> states_;
  std::vector<int> first_onset_;
  std::vector<Onset> onsets_;  // for each arc, those of the characters that its labels write
};

double log_add(double a, double b) { return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b))); }

}  // namespace

Letters from_lattice(const Lattice& lattice, const std::vector<Spelling>& words, const Timing& timing, Weights weights,
                     double scale, double floor) {
  const auto score = [&](const Lattice::Arc& arc) { return -scale * Lattice::cost(arc, weights); };
  std::vector<double> after(lattice.states + 1, -kInfinity), reached(lattice.states + 1);
  after[lattice.states] = 0, reached[0] = 1;
  for (auto arc = lattice.arcs.rbegin(); arc != lattice.arcs.rend(); ++arc)
    after[arc->from] = log_add(after[arc->from], after[arc->to] + score(*arc));

  const Clock clock(lattice, words, timing, weights);
  const bool checks_spaces = std::count(timing.characters.begin(), timing.characters.end(), Timing::kSpace);
  Speller speller(lattice.states + 1);
  for (size_t a = 0; a < lattice.arcs.size(); ++a) {
    const Lattice::Arc& arc = lattice.arcs[a];
    const double probability = std::exp(score(arc) + after[arc.to] - after[arc.from]);
    if (!(reached[arc.from] * probability > floor)) continue;
    reached[arc.to] += reached[arc.from] * probability;
    const Spelling& spelling = words[arc.word];
    const bool is_glued =
        checks_spaces && !spelling.empty() && spelling[0].written == U' ' && !clock.onset(int(a), 0).is_spaced;
    int written = 0;
    speller.add(arc.from, arc.to, spelling, is_glued, probability, arc.graph, [&](size_t i) {
      return spelling[i].written == U' ' ? 0 : clock.onset(int(a), written++).frame;
    });
  }
  return speller.finish(clock.frames());
}

// A state is a frame with one of its labels.
Letters from_frames(const float* scores, int frames, const std::vector<Spelling>& labels, double scale, double floor) {
  struct Choice {
    double probability;
    int label;
  };
  const Spelling nothing;
  const auto state = [](int frame, size_t choice) { return int((frame + 1) * kMostLabels + choice); };
  Speller speller(state(frames, 0));
  std::vector<Choice> before = {{1, 0}}, now;
  for (int t = 0; t < frames; ++t, scores += labels.size(), before.swap(now)) {
    const float best = *std::max_element(scores, scores + labels.size()), least = best + std::log(floor) / scale;
    now.clear();
    for (size_t k = 0; k < labels.size(); ++k)
      if (scores[k] >= least) now.push_back({std::exp(scale * (scores[k] - best)), int(k)});
    std::sort(now.begin(), now.end(), [](Choice a, Choice b) { return a.probability > b.probability; });
    now.resize(std::min(now.size(), kMostLabels));
    double sum = 0;
    for (const Choice& choice : now) sum += choice.probability;
    for (size_t i = 0; i < before.size(); ++i)
      for (size_t j = 0; j < now.size(); ++j)
        speller.add(state(t - 1, i), state(t, j), now[j].label == before[i].label ? nothing : labels[now[j].label], 0,
                    now[j].probability / sum, 0, [t](size_t) { return t; });
  }
  return speller.finish(frames);
}

}  // namespace satr
