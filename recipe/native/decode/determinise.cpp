// Lattice determinisation with pruning (Povey et al., 2012). A state is a set of trellis nodes, each with the
// costs and the labels that its best path has beyond those of the state.
#include <algorithm>
#include <cmath>
#include <queue>
#include <stdexcept>

#include "decoder.h"
#include "../lattice/table.h"

namespace satr {
namespace {

// Label sequences as nodes of a trie, so that equal ones have equal numbers. 0 is the empty one.
class Strings {
 public:
  int extend(int string, int label) {
    if (!label) return string;
    const int child = children_.find_or_add(Table::pair(string, label), int(nodes_.size()));
    if (child == int(nodes_.size())) nodes_.push_back({string, label, nodes_[string].length + 1});
    return child;
  }

  int common_prefix(int a, int b) const {
    while (a != b) nodes_[a].length > nodes_[b].length ? a = nodes_[a].parent : b = nodes_[b].parent;
    return a;
  }

  int without_prefix(int string, int prefix) {
    if (!prefix) return string;
    return string == prefix ? 0 : extend(without_prefix(nodes_[string].parent, prefix), nodes_[string].label);
  }

  void append_to(std::vector<int>& labels, int string) const {
    labels.resize(labels.size() + nodes_[string].length);
    for (auto label = labels.rbegin(); string; string = nodes_[string].parent) *label++ = nodes_[string].label;
  }

 private:
  struct Node {
    int parent, label, length;
  };
  std::vector<Node> nodes_ = {{0, 0, 0}};
  Table children_;
};

class Determiniser {
 public:
  Determiniser(const Trellis& trellis, Weights weights, float beam)
      : trellis_(trellis),
        weights_(weights),
        limit_(trellis.to_end[0] + beam + kSlack),
        most_states_(kStatesForEachNode * trellis.to_end.size() + 100),
        place_(trellis.to_end.size(), -1) {}

  // States are taken best first, so the best path is whole by the time that we run out of them.
  Lattice run() {
    elements_.push_back({0, 0, 0, 0});
    states_.push_back({0, 1, 0, false});
    queue_.push({-trellis_.to_end[0], 0});
    bool has_end = false;
    while (!queue_.empty() && (!has_end || states_.size() < most_states_)) {
      if (states_.size() > 100 * most_states_) throw std::invalid_argument("the graph has a loop of no frames");
      const int state = queue_.top().second;
      queue_.pop();
      if (!states_[state].is_expanded) has_end |= expand(state);
    }
    try {
      lattice_.finish();
    } catch (const std::invalid_argument&) {  // a cycle
      throw std::invalid_argument("the graph has a loop of no frames");
    }
    return std::move(lattice_);
  }

 private:
  struct Element {
    int node, string;
    float graph, optical;
  };
  struct Move {
    int word;  // 0 for the end
    Element element;
  };
  struct State {
    size_t first, last;  // in elements_
    float from_start;
    bool is_expanded;
  };

  float cost(const Element& e) const { return weights_.total(0, e.graph, e.optical); }

  // Follows links up to the next word, and adds an arc for each word. True if the state is final.
  bool expand(int from) {
    const State state = states_[from];
    states_[from].is_expanded = true;
    reached_.clear(), moves_.clear();
    for (size_t i = state.first; i < state.last; ++i) offer(elements_[i]);
    // Nodes are numbered frame by frame, so in this order few are met twice.
    for (size_t steps = 0; !waiting_.empty(); ++steps) {
      if (steps > 100 * place_.size()) throw std::invalid_argument("the graph has a loop of no frames");
      const int node = -waiting_.top();
      while (!waiting_.empty() && waiting_.top() == -node) waiting_.pop();
      const Element here = reached_[place_[node]];
      for (int i = trellis_.first_link[node]; i < trellis_.first_link[node + 1]; ++i) {
        const Trellis::Link& link = trellis_.links[i];
        Element next{link.to, 0, here.graph + link.graph, here.optical + link.optical};
        const float rest = link.to == Lattice::kEnd ? 0 : trellis_.to_end[link.to];
        if (state.from_start + weights_.total(link.word, next.graph, next.optical) + rest > limit_) continue;
        next.string = strings_.extend(here.string, link.label);
        if (link.word || link.to == Lattice::kEnd) moves_.push_back({link.word, next});
        else offer(next);
      }
    }
    for (const Element& element : reached_) place_[element.node] = -1;

    std::sort(moves_.begin(), moves_.end(), [&](const Move& a, const Move& b) {
      if (a.word != b.word) return a.word < b.word;
      return a.element.node != b.element.node ? a.element.node < b.element.node : cost(a.element) < cost(b.element);
    });
    for (size_t i = 0; i < moves_.size();) {
      const size_t first = elements_.size();
      const int word = moves_[i].word;
      for (; i < moves_.size() && moves_[i].word == word; ++i)
        if (elements_.size() == first || elements_.back().node != moves_[i].element.node)
          elements_.push_back(moves_[i].element);
      add_arc(from, word, first);
    }
    return !moves_.empty() && !moves_[0].word;
  }

  void offer(const Element& element) {
    int& place = place_[element.node];
    if (place < 0) place = int(reached_.size()), reached_.push_back(element);
    else if (cost(element) < cost(reached_[place])) reached_[place] = element;
    else return;
    waiting_.push(-element.node);
  }

  // The elements from `first` on are where `word` leads. What they share goes on the arc.
  void add_arc(int from, int word, size_t first) {
    const auto begin = elements_.begin() + first, end = elements_.end();
    Element shared = *std::min_element(begin, end, [&](auto& a, auto& b) { return cost(a) < cost(b); });
    for (auto e = begin; e != end; ++e) shared.string = strings_.common_prefix(shared.string, e->string);
    Lattice::Arc arc{from, Lattice::kEnd, word, shared.graph, shared.optical, uint32_t(lattice_.labels.size()), 0};
    strings_.append_to(lattice_.labels, shared.string);
    arc.labels = uint32_t(lattice_.labels.size()) - arc.first_label;

    if (word) {
      float to_end = kInfinity;
      for (auto e = begin; e != end; ++e) {
        *e = {e->node, strings_.without_prefix(e->string, shared.string), e->graph - shared.graph,
              e->optical - shared.optical};
        to_end = std::min(to_end, cost(*e) + trellis_.to_end[e->node]);
      }
      arc.to = find_state(first);
      const float from_start = states_[from].from_start + Lattice::cost(arc, weights_);
      if (State& next = states_[arc.to]; from_start < next.from_start) {
        next.from_start = from_start;
        queue_.push({-(from_start + to_end), arc.to});
      }
    } else {
      elements_.resize(first);
    }
    lattice_.arcs.push_back(arc);
  }

  // The state whose elements equal those from `first` on, which is new if there is none.
  int find_state(size_t first) {
    const auto begin = elements_.begin();
    const auto rounded = [](float cost) { return int(std::lrint(cost * kStepsForEachNat)); };
    const auto same = [&](const Element& a, const Element& b) {
      return a.node == b.node && a.string == b.string && rounded(a.graph) == rounded(b.graph) &&
             rounded(a.optical) == rounded(b.optical);
    };
    uint64_t hash = 0;
    for (auto e = begin + first; e != elements_.end(); ++e)
      for (const int part : {e->node, e->string, rounded(e->graph), rounded(e->optical)})
        hash = (hash ^ uint32_t(part)) * 0x100000001b3;
    for (;; ++hash) {
      const int found = known_.find_or_add(hash, int(states_.size()));
      if (found == int(states_.size())) {
        states_.push_back({first, elements_.size(), kInfinity, false});
        return found;
      }
      if (std::equal(begin + first, elements_.end(), begin + states_[found].first, begin + states_[found].last, same)) {
        elements_.resize(first);
        return found;
      }
    }
  }

  static constexpr float kSlack = 0.01f, kStepsForEachNat = 1024;
  static constexpr size_t kStatesForEachNode = 4;

  const Trellis& trellis_;
  const Weights weights_;
  const float limit_;
  const size_t most_states_;
  Lattice lattice_;
  Strings strings_;
  Table known_;
  std::vector<State> states_;
  std::vector<Element> elements_, reached_;
  std::vector<Move> moves_;
  std::vector<int> place_;  // of each node in reached_
  std::priority_queue<int> waiting_;
  std::priority_queue<std::pair<float, int>> queue_;
};

}  // namespace

Lattice determinise(const Trellis& trellis, Weights weights, float beam) {
  // Sums of very large costs are rounded by more than the slack, which may lose even the best path.
  for (float more = 0; more < kInfinity; more = 16 * more + 0.1f)
    if (Lattice lattice = Determiniser(trellis, weights, beam + more).run(); lattice.states) return lattice;
  throw std::invalid_argument("the graph is damaged");
}

}  // namespace satr
