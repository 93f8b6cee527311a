#pragma once

#include "lattice.h"

namespace satr {

// The arrays of satr.lm.automaton.Automaton.
struct LanguageModel {
  const int64_t* first_arc;
  const int32_t *word, *next_state, *backoff_state;
  const float *cost, *backoff_cost;
  int64_t states, arcs;

  // Moves `state` on by a word, with exact back-off. The cost is infinite if the model lacks the word.
  float advance(int& state, int word) const;
};

// What stands around a line: the model's state before it, and the model's words after it.
struct Context {
  int start;
  std::vector<int> following;
};

// Replaces the graph costs by the model's. `model_words` gives its number for each of the lattice's words.
Lattice rescore(const Lattice&, const LanguageModel&, const int32_t* model_words, const Context&, Weights, float beam);

}  // namespace satr
