#include "decoder.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <numeric>
#include <stdexcept>

#include "../lattice/table.h"

namespace satr {
namespace {

void require(bool condition) {
  if (!condition) throw std::invalid_argument("the graph is damaged");
}

// Token passing. A CTC model's frames are peaked, so most tokens can afford only a few labels. Those are
// looked up among the state's arcs, from the likeliest down, which spares trying all the arcs.
class Search {
 public:
  Trellis run(const Graph& graph, const float* scores, int frames, int labels, Weights weights, Beams beams) {
    graph_ = graph, weights_ = weights, beams_ = beams, labels_ = labels;
    tokens_.clear(), links_.clear(), first_links_.clear();
    begin_frame();
    cutoff_ = kInfinity;
    reach(graph.start, 0);
    follow_epsilons();
    int done = 0;
    for (; done < frames && advance(scores + size_t(done) * labels); ++done) follow_epsilons();
    return trellis(done == frames);
  }

 private:
  struct Token {
    int state;
    float cost;
  };
  struct Link {
    int from;
    Trellis::Link onward;
  };
  struct Label {
    float cost;
    int input;
  };
  struct Arcs {
    const Graph::Arc *epsilons, *emitting, *end;
  };

  Arcs arcs_of(int state) const {
    const Graph::State s = graph_.states[state];
    require(size_t(s.first_arc) + s.arcs <= graph_.arc_count && s.input_epsilons <= s.arcs);
    const Graph::Arc* first = graph_.arcs + s.first_arc;
    return {first, first + s.input_epsilons, first + s.arcs};
  }

  void begin_frame() {
    first_token_ = int(tokens_.size());
    active_.clear();
  }

  // The state's token in this frame, with its cost lowered to `cost` if that is better.
  int reach(int state, float cost) {
    require(size_t(state) < graph_.state_count);
    const int token = active_.find_or_add(state, int(tokens_.size()));
    if (token == int(tokens_.size())) {
      tokens_.push_back({state, cost});
      __builtin_prefetch(graph_.states + state);
    }
    tokens_[token].cost = std::min(tokens_[token].cost, cost);
    return token;
  }

  // Moves the last frame's tokens on by one frame. False if none can.
  bool advance(const float* scores) {
    const int first = first_token_, last = int(tokens_.size());
    costs_.clear();
    for (int t = first; t < last; ++t) costs_.push_back(tokens_[t].cost);
    const int best = first + int(std::min_element(costs_.begin(), costs_.end()) - costs_.begin());
    const float best_cost = tokens_[best].cost;
    float beam = beams_.beam;
    if (last - first > beams_.max_active) {
      std::nth_element(costs_.begin(), costs_.begin() + beams_.max_active - 1, costs_.end());
      beam = std::min(beam, costs_[beams_.max_active - 1] - best_cost + 1e-4f);
    }
    const Arcs own = arcs_of(tokens_[best].state);
    // A best token that cannot move, as at the start, is no measure for the others.
    const float limit = own.emitting < own.end ? best_cost + beam : kInfinity;
    beam = std::min(beams_.beam, beam + 0.5f);  // or the beam could never widen again

    // The best token's moves give a first cutoff, and with it the labels that any token could afford.
    cutoff_ = kInfinity;
    for (const Graph::Arc* arc = own.emitting; arc < own.end; ++arc) {
      require(0 < arc->input && arc->input <= labels_ && arc->cost >= -kMostCost);
      cutoff_ = std::min(cutoff_, best_cost + weights_.total(arc->output, arc->cost, -scores[arc->input - 1]) + beam);
    }
    const float bonus = std::min(weights_.penalty, 0.f);
    list_likely(scores, cutoff_ - best_cost - bonus);

    first_links_.push_back(links_.size());
    begin_frame();
    const Weights weights = weights_;
    const unsigned labels = labels_;
    float cutoff = cutoff_;
    for (int from = first; from < last; ++from) {
      const Token token = tokens_[from];
      const auto affords = [&](size_t rank) { return token.cost + likely_[rank].cost + bonus < cutoff; };
      if (token.cost > limit || !affords(0)) continue;
      const Arcs arcs = arcs_of(token.state);
      const auto take = [&](const Graph::Arc& arc, float optical) {
        const float cost = token.cost + weights.total(arc.output, arc.cost, optical);
        if (!(cost < cutoff)) return;
        require(std::abs(arc.cost) <= kMostCost);
        cutoff = std::min(cutoff, cost + beam);
        links_.push_back({from, {reach(arc.next, cost), arc.input, arc.output, arc.cost, optical}});
      };
      const size_t lookups = (arcs.end - arcs.emitting) / kArcsForEachLookup;
      if (affords(std::min(lookups, kMostLookups))) {
        for (const Graph::Arc* arc = arcs.emitting; arc < arcs.end; ++arc) {
          require(unsigned(arc->input) - 1 < labels);
          take(*arc, -scores[arc->input - 1]);
        }
        continue;
      }
      for (size_t rank = 0; affords(rank); ++rank) {
        const Label label = likely_[rank];
        for (const Graph::Arc* arc = find(arcs, label.input); arc < arcs.end && arc->input == label.input; ++arc)
          take(*arc, label.cost);
      }
    }
    cutoff_ = cutoff;
    if (int(tokens_.size()) > last) return true;
    first_token_ = first;
    first_links_.pop_back();
    return false;
  }

  // The cheapest labels below `limit`, in order, filled up with labels that no token can afford.
  void list_likely(const float* scores, float limit) {
    likely_.fill({kInfinity, 0});
    for (int k = 0; k < labels_; ++k) {
      if (!(-scores[k] < limit)) continue;
      size_t rank = kMostLookups;
      for (; rank && -scores[k] < likely_[rank - 1].cost; --rank) likely_[rank] = likely_[rank - 1];
      likely_[rank] = {-scores[k], k + 1};
      limit = std::min(limit, likely_.back().cost);
    }
  }

  // The first arc whose label is not below `input`. Without branches, which would be mispredicted.
  static const Graph::Arc* find(const Arcs& arcs, int input) {
    const Graph::Arc* first = arcs.emitting;
    for (size_t count = arcs.end - first; count > 1; count -= count / 2)
      first += first[count / 2 - 1].input < input ? count / 2 : 0;
    return first;
  }

  void follow_epsilons() {
    first_links_.push_back(links_.size());
    // The graph is far larger than the cache, so we ask for all the arcs before we wait for any.
    for (size_t t = first_token_; t < tokens_.size(); ++t)
      if (tokens_[t].cost < cutoff_) __builtin_prefetch(graph_.arcs + graph_.states[tokens_[t].state].first_arc);
    // Tokens are taken in order. One that improves after its turn is taken again, with no new links.
    for (int turn = first_token_; turn < int(tokens_.size()); ++turn) {
      if (tokens_[turn].cost >= cutoff_ || !graph_.states[tokens_[turn].state].input_epsilons) continue;
      again_.assign(1, turn);
      for (size_t i = 0; i < again_.size(); ++i) {
        require(i < kMostRepeats);  // a loop of negative cost
        const int from = again_[i];
        const Arcs arcs = arcs_of(tokens_[from].state);
        for (const Graph::Arc* arc = arcs.epsilons; arc < arcs.emitting; ++arc) {
          const float cost = tokens_[from].cost + weights_.total(arc->output, arc->cost, 0);
          if (!(cost < cutoff_)) continue;
          require(std::abs(arc->cost) <= kMostCost);
          const int to = reach(arc->next, kInfinity);
          const bool improves = cost < tokens_[to].cost;
          if (improves) tokens_[to].cost = cost;
          if (improves && to <= turn) again_.push_back(to);
          if (improves || !i) links_.push_back({from, {to, 0, arc->output, arc->cost, 0}});
        }
      }
    }
  }

  // Keeps the links that lie on a path within the lattice beam of the best.
  Trellis trellis(bool has_all_frames) {
    const int count = int(tokens_.size());
    const auto final = [&](int token) { return graph_.states[tokens_[token].state].final; };
    bool is_complete = false;
    for (int t = first_token_; t < count; ++t) is_complete |= has_all_frames && final(t) < kInfinity;

    const auto total = [&](const Trellis::Link& link) { return weights_.total(link.word, link.graph, link.optical); };
    to_end_.assign(count, kInfinity);
    kept_.clear();
    float limit = kInfinity;
    for (int t = first_token_; t < count; ++t) {
      if (is_complete && !(final(t) < kInfinity)) continue;
      require(!is_complete || std::abs(final(t)) <= kMostCost);
      kept_.push_back({t, {Lattice::kEnd, 0, 0, is_complete ? final(t) : 0, 0}});
      to_end_[t] = total(kept_.back().onward);
      const float slack = std::max(kSlack, kSlackShare * std::abs(tokens_[t].cost));
      limit = std::min(limit, tokens_[t].cost + to_end_[t] + beams_.lattice_beam + slack);
    }
    const auto cost_to_end = [&](const Link& link) {
      const float after = to_end_[link.onward.to];
      if (after == kInfinity) return kInfinity;
      const float cost = total(link.onward) + after;
      return tokens_[link.from].cost + cost <= limit ? cost : kInfinity;
    };
    // Runs of epsilon links and of emitting ones alternate. The former are in no order, so we go until they settle.
    first_links_.push_back(links_.size());
    for (size_t run = first_links_.size() - 1; run-- > 0;) {
      const Link *begin = links_.data() + first_links_[run], *end = links_.data() + first_links_[run + 1];
      const size_t kept_before = kept_.size();
      size_t repeats = 0;
      for (bool has_changed = true; has_changed;) {
        require(++repeats < kMostRepeats);
        has_changed = false;
        kept_.resize(kept_before);
        for (const Link* link = end; link-- != begin;) {
          const float cost = cost_to_end(*link);
          if (cost == kInfinity) continue;
          kept_.push_back(*link);
          if (cost < to_end_[link->from]) to_end_[link->from] = cost, has_changed = run % 2 == 0;
        }
      }
    }

    Trellis result{{}, {}, {}, is_complete};
    numbers_.resize(count);
    for (int t = 0; t < count; ++t)
      if (to_end_[t] < kInfinity) numbers_[t] = int(result.to_end.size()), result.to_end.push_back(to_end_[t]);
    require(to_end_[0] < kInfinity);
    result.first_link.assign(result.to_end.size() + 1, 0);
    for (const Link& link : kept_) ++result.first_link[numbers_[link.from]];
    std::partial_sum(result.first_link.begin(), result.first_link.end(), result.first_link.begin());
    result.links.resize(kept_.size());
    for (Link link : kept_) {
      require(0 <= link.onward.word && link.onward.word < graph_.words);
      if (link.onward.to != Lattice::kEnd) link.onward.to = numbers_[link.onward.to];
      result.links[--result.first_link[numbers_[link.from]]] = link.onward;
    }
    return result;
  }

  static constexpr size_t kArcsForEachLookup = 8;  // scanning these takes as long as one lookup
  static constexpr size_t kMostLookups = 12;
  static constexpr size_t kMostRepeats = 100000;
  // For rounding, which grows with the costs, so that the best path is always kept.
  static constexpr float kSlack = 0.02f, kSlackShare = 2e-5f;

  Graph graph_;
  Weights weights_;
  Beams beams_;
  int labels_, first_token_;
  float cutoff_;
  Table active_;
  std::vector<Token> tokens_;  // of all frames
  std::vector<Link> links_, kept_;
  std::vector<size_t> first_links_;
  std::array<Label, kMostLookups + 1> likely_;
  std::vector<float> costs_, to_end_;
  std::vector<int> again_, numbers_;
};

}  // namespace

Trellis search(const Graph& graph, const float* scores, int frames, int labels, Weights weights, Beams beams) {
  if (!(std::abs(weights.lm) <= kMostCost && std::abs(weights.penalty) <= kMostCost))
    throw std::invalid_argument("a weight is out of range");
  // Kept from line to line, for its memory. Behind a pointer, or each member's use would look the thread up.
  thread_local const auto search = std::make_unique<Search>();
  return search->run(graph, scores, frames, labels, weights, beams);
}

}  // namespace satr
