// What is read from a lattice: its best paths, how sure it is of one, and how close it comes to a reference.
#pragma once

#include "lattice.h"

namespace satr {

using ArcList = std::vector<int>;  // a path, as indices into Lattice::arcs

struct Path {
  std::vector<int> words, labels;
  double graph = 0, optical = 0;
};

Path spell_out(const Lattice&, const ArcList&);

// For each arc, the sum of `values` over its labels.
std::vector<float> label_sums(const Lattice&, const float* values);

// The best path when `scale` times `extra` is added to each arc's cost. Empty if the lattice is.
ArcList best_path(const Lattice&, Weights, const std::vector<float>& extra, float scale);

std::vector<ArcList> best_paths(const Lattice&, Weights, int count);

// For each frame, the posterior that it has the label that `labels` gives it. Costs are multiplied by `scale`.
std::vector<float> frame_posteriors(const Lattice&, Weights, float scale, const std::vector<int>& labels);

struct Edits {
  int insertions = 0, deletions = 0, substitutions = 0;
  int total() const { return insertions + deletions + substitutions; }
};

// The fewest edits between `reference` and any path. Word w stands for symbols[first[w]] to symbols[first[w + 1]].
Edits oracle_edits(const Lattice&, const std::vector<int>& reference, const int64_t* first, const int* symbols);

}  // namespace satr
