// Every word that a line may hold, with its place and its posterior.
#pragma once

#include "letters.h"

namespace satr {

struct Spot {
  std::u32string folded;
  double posterior;
  // The rest is that of its likeliest reading.
  std::u32string written;
  int first, last;  // the frames of its first and last characters
  int next;         // that of the next word's first character, or the number of frames
  float cost;       // the language model's
};

// Those with a posterior of `least` or more. Each is exact, since a word is never likelier than its beginning.
std::vector<Spot> find_spots(const Letters&, double least);

}  // namespace satr
