#include "lattice.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace satr {

std::vector<int> Lattice::first_arcs() const {
  std::vector<int> first(states + 2);
  for (const Arc& arc : arcs) ++first[arc.from + 1];
  std::partial_sum(first.begin(), first.end(), first.begin());
  return first;
}

void Lattice::finish() {
  states = 1;
  for (const Arc& arc : arcs) states = std::max({states, arc.from + 1, arc.to + 1});
  const std::vector<int> first = first_arcs();
  std::vector<Arc> by_state(arcs.size());
  std::vector<int> next = first;
  for (const Arc& arc : arcs) by_state[next[arc.from]++] = arc;

  // Depth first: a state is finished after all that it leads to, so the reverse order is topological.
  enum : char { kNew, kOpen, kDeadEnd, kUseful };
  std::vector<char> status(states, kNew);
  std::vector<int> stack = {0}, useful;
  const auto leads_to_end = [&](const Arc& arc) { return arc.to == kEnd || status[arc.to] == kUseful; };
  next = first;
  status[0] = kOpen;
  while (!stack.empty()) {
    const int state = stack.back();
    if (next[state] < first[state + 1]) {
      const int to = by_state[next[state]++].to;
      if (to != kEnd && status[to] == kOpen) throw std::invalid_argument("0 the lattice has a cycle");
      if (to != kEnd && status[to] == kNew) status[to] = kOpen, stack.push_back(to);
      continue;
    }
    const auto own = by_state.begin();
    const bool is_useful = std::any_of(own + first[state], own + first[state + 1], leads_to_end);
    status[state] = is_useful ? kUseful : kDeadEnd;
    if (is_useful) useful.push_back(state);
    stack.pop_back();
  }

  std::reverse(useful.begin(), useful.end());
  std::vector<int> number(states);
  states = int(useful.size());
  for (int i = 0; i < states; ++i) number[useful[i]] = i;
  arcs.clear();
  for (const int state : useful)
    for (int a = first[state]; a < first[state + 1]; ++a) {
      Arc arc = by_state[a];
      if (!leads_to_end(arc)) continue;
      arc.from = number[state];
      arc.to = arc.to == kEnd ? states : number[arc.to];
      arcs.push_back(arc);
    }
}

std::vector<double> Lattice::forward_costs(Weights weights) const {
  std::vector<double> best(states + 1, kInfinity);
  best[0] = 0;
  for (const Arc& arc : arcs) best[arc.to] = std::min(best[arc.to], best[arc.from] + cost(arc, weights));
  return best;
}

std::vector<double> Lattice::backward_costs(Weights weights) const {
  std::vector<double> best(states + 1, kInfinity);
  best[states] = 0;
  for (auto arc = arcs.rbegin(); arc != arcs.rend(); ++arc)
    best[arc->from] = std::min(best[arc->from], best[arc->to] + cost(*arc, weights));
  return best;
}

void Lattice::prune(Weights weights, float beam) {
  const std::vector<double> before = forward_costs(weights), after = backward_costs(weights);
  const double limit = after[0] + beam + 1e-4;
  const auto too_costly = [&](const Arc& arc) { return before[arc.from] + cost(arc, weights) + after[arc.to] > limit; };
  arcs.erase(std::remove_if(arcs.begin(), arcs.end(), too_costly), arcs.end());
  for (Arc& arc : arcs)
    if (arc.to == states) arc.to = kEnd;
  finish();
}

}  // namespace satr
