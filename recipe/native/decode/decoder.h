// Viterbi beam search over a mapped graph, which keeps what came close as a lattice.
#pragma once

#include "../lattice/lattice.h"

namespace satr {

// The arrays of an OpenFst "const" file. Its header leaves them unaligned.
struct Graph {
#pragma pack(push, 1)
  struct State {
    float final;
    uint32_t first_arc, arcs, input_epsilons, output_epsilons;
  };
  struct Arc {
    int32_t input, output;
    float cost;
    int32_t next;
  };
#pragma pack(pop)
  const State* states;
  const Arc* arcs;  // each state's are sorted by input
  size_t state_count, arc_count;
  int start, words;
};

struct Beams {
  float beam, lattice_beam;
  int max_active;
};

// The paths near the best, frame by frame. Node 0 is the start.
struct Trellis {
  struct Link {
    int to;  // or Lattice::kEnd
    int label, word;
    float graph, optical;
  };
  std::vector<int> first_link;  // for each node, and one past the last
  std::vector<Link> links;
  std::vector<float> to_end;  // the cost of each node's best way on
  bool is_complete;           // false if no path reached a final state, and partial ones stand in
};

// `scores` is [frames, labels], as log likelihoods. Throws std::invalid_argument if the graph is damaged.
Trellis search(const Graph&, const float* scores, int frames, int labels, Weights, Beams);

// One path for each word sequence, its best, as far as `beam` reaches.
Lattice determinise(const Trellis&, Weights, float beam);

}  // namespace satr
