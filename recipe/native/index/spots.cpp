// The graph is determinised depth first: a node is a word's beginning, with the states that it leads to.
#include "spots.h"

#include <algorithm>
#include <array>

namespace satr {
namespace {

constexpr size_t kLongestWord = 40;
constexpr double kNegligible = 1e-4;  // as a share of the least posterior

class Finder {
 public:
  Finder(const Letters& letters, double least)
      : letters_(letters), least_(least), next_frame_(letters.states(), letters.frames), place_(letters.states(), -1) {}

  std::vector<Spot> run() {
    find_next_frames();
    std::vector<Move> moves = openings();
    branch(moves);
    return std::move(spots_);
  }

 private:
  using ByKind = std::array<double, kKinds>;
  // The paths that spell the present beginning and end in one state. All but `mass` is of the likeliest.
  struct Item {
    int state;
    double mass, best;
    int first, last, trace;
    float cost;
  };
  struct Move {
    const Character* character;
    Item item;
  };
  struct Trace {
    int previous;
    char32_t written;
  };

  void find_next_frames() {
    for (int state = letters_.states(); state-- > 0;) {
      double best = 0;
      for (int a = letters_.first_arc[state]; a < letters_.first_arc[state + 1]; ++a) {
        const Letters::Arc& arc = letters_.arcs[a];
        if (arc.probability <= best) continue;
        best = arc.probability;
        next_frame_[state] = arc.character->kind >= kFirstKind ? arc.frame : next_frame_[arc.to];
      }
    }
  }

  // The arcs that start a word.
  std::vector<Move> openings() {
    std::vector<ByKind> behind(letters_.states());  // the mass that arrives after a character of each kind
    behind[0][kGap] = 1;
    std::vector<Move> moves;
    for (const Letters::Arc& arc : letters_.arcs) {
      const int kind = arc.character->kind;
      double opening = 0;
      for (int k = kGap; k < kKinds; ++k) {
        const double mass = behind[arc.from][k] * arc.probability;
        behind[arc.to][kind == kMark ? k : kind] += mass;
        if (k != kind) opening += mass;
      }
      if (kind >= kFirstKind && opening > least_ * kNegligible)
        moves.push_back({arc.character, {arc.to, opening, opening, arc.frame, arc.frame, -1, arc.cost}});
    }
    return moves;
  }

  // Goes on with each letter that is likely enough.
  void branch(std::vector<Move>& moves) {
    std::sort(moves.begin(), moves.end(),
              [](const Move& a, const Move& b) { return a.character->folded < b.character->folded; });
    for (size_t first = 0, last = 0; first < moves.size(); first = last) {
      const Character& letter = *moves[first].character;
      double mass = 0;
      for (; last < moves.size() && moves[last].character->folded == letter.folded; ++last) mass += moves[last].item.mass;
      if (mass < least_) continue;
      const size_t traces = traces_.size();
      word_.push_back(letter.folded);
      std::vector<Move> onward = follow(&moves[first], &moves[first] + (last - first), letter.kind);
      if (word_.size() < kLongestWord) branch(onward);
      word_.pop_back();
      traces_.resize(traces);
    }
  }

  // Takes the moves and any marks after them, notes the word if it may end there, and gives the next moves.
  std::vector<Move> follow(const Move* move, const Move* end, int kind) {
    items_.clear(), endings_.clear();
    for (; move != end; ++move) arrive(*move);
    std::vector<Move> moves;
    while (!waiting_.empty()) {
      std::pop_heap(waiting_.begin(), waiting_.end());
      const int state = -waiting_.back();
      waiting_.pop_back();
      const Item item = items_[place_[state]];
      place_[state] = -1;
      double ends = letters_.first_arc[state] == letters_.first_arc[state + 1];
      for (int a = letters_.first_arc[state]; a < letters_.first_arc[state + 1]; ++a) {
        const Letters::Arc& arc = letters_.arcs[a];
        const int next = arc.character->kind;
        if (next != kMark && next != kind) {
          ends += arc.probability;
          continue;
        }
        Item on = item;
        on.state = arc.to, on.mass *= arc.probability, on.best *= arc.probability, on.cost += arc.cost;
        if (on.mass < least_ * kNegligible) continue;
        if (next == kind) on.last = arc.frame, moves.push_back({arc.character, on});
        else arrive({arc.character, on});
      }
      if (ends > 0) endings_.push_back(item), endings_.back().mass *= ends, endings_.back().best *= ends;
    }
    note_spots();
    return moves;
  }

  void arrive(const Move& move) {
    Item item = move.item;
    int& place = place_[item.state];
    if (place < 0) {
      place = int(items_.size());
      items_.push_back({item.state, 0, -1, 0, 0, 0, 0});
      waiting_.push_back(-item.state);
      std::push_heap(waiting_.begin(), waiting_.end());
    }
    Item& known = items_[place];
    item.mass = known.mass += item.mass;
    if (item.best <= known.best) return;
    if (move.character->written > U' ')
      traces_.push_back({item.trace, move.character->written}), item.trace = int(traces_.size()) - 1;
    known = item;
  }

  // Readings that overlap are one spot.
  void note_spots() {
    while (!endings_.empty()) {
      const Item best = *std::max_element(endings_.begin(), endings_.end(),
                                          [](const Item& a, const Item& b) { return a.best < b.best; });
      const auto own = std::partition(endings_.begin(), endings_.end(), [&](const Item& other) {
        return other.state != best.state && (other.first > best.last + 1 || other.last < best.first - 1);
      });
      double posterior = 0;
      for (auto item = own; item != endings_.end(); ++item) posterior += item->mass;
      endings_.erase(own, endings_.end());
      if (posterior < least_) continue;
      std::u32string written;
      for (int t = best.trace; t >= 0; t = traces_[t].previous) written.insert(written.begin(), traces_[t].written);
      spots_.push_back({word_, std::min(posterior, 1.0), written, best.first, std::max(best.first, best.last),
                        next_frame_[best.state], best.cost});
    }
  }

  const Letters& letters_;
  const double least_;
  std::vector<int> next_frame_;  // that of the first letter after each state, if the likeliest arcs are taken
  std::vector<int> place_, waiting_;  // of each state in items_; a heap of those states, the lowest first
  std::vector<Item> items_, endings_;
  std::vector<Trace> traces_;
  std::u32string word_;
  std::vector<Spot> spots_;
};

}  // namespace

std::vector<Spot> find_spots(const Letters& letters, double least) { return Finder(letters, least).run(); }

}  // namespace satr
