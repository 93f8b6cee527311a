// A line's readings as a graph of single characters, in which the arcs out of a state have probabilities.
#pragma once

#include <string>
#include <vector>

#include "../lattice/lattice.h"

namespace satr {

// A word is a run of characters of one kind, from kFirstKind on. Marks are passed over, and gaps end it.
enum Kind { kMark, kGap, kFirstKind, kKinds = kFirstKind + 3 };

struct Character {
  char32_t written, folded;
  int kind;
  float split;  // the probability that a gap was missed after it
  float skip;   // the probability that it is not there
};
using Spelling = std::vector<Character>;

struct Letters {
  struct Arc {
    int from, to;
    const Character* character;
    int frame;
    float cost;  // the language model's
    double probability;
  };
  // State 0 is the start, and the last is the end. Arcs lead to higher states, and are sorted by `from`.
  std::vector<Arc> arcs;
  std::vector<int> first_arc;
  int frames = 0;

  int states() const { return int(first_arc.size()) - 1; }
};

// What a lattice's frame labels write, which tells when each character of its words was met.
struct Timing {
  // If some label is a kSpace, the space that starts a word counts only where the frames have one too.
  static constexpr int kSpace = -1;
  std::vector<int> characters;  // for each label less one: how many it writes, without spaces
  std::vector<int> leaves;      // for an HMM, whether the next frame starts a new unit; empty for CTC
};

// A path's probability is in proportion to exp(-scale * cost). Arcs with a posterior below `floor` are left out.
Letters from_lattice(const Lattice&, const std::vector<Spelling>& words, const Timing&, Weights, double scale,
                     double floor);

// CTC's paths, with no language model. A frame's labels are those above `floor`, after scaling.
Letters from_frames(const float* scores, int frames, const std::vector<Spelling>& labels, double scale, double floor);

}  // namespace satr
