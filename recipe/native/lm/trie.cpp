// Counting n-grams into a trie of sorted arrays, and looking them up in one.
#include <algorithm>
#include <numeric>

#include "arrays.h"

namespace {

Out<int32_t> find(In<int64_t> first, In<int32_t> words, In<int32_t> histories, In<int32_t> wanted) {
  std::vector<int32_t> found(wanted.size(), -1);
  for (size_t i = 0; i < found.size(); ++i) {
    if (histories(i) < 0) continue;
    const int32_t* at = words.data() + first(histories(i));
    int64_t size = first(histories(i) + 1) - first(histories(i));
    // Bisection without branches, so that the processor can overlap several searches.
    for (; size > 1; size -= size / 2) at += at[size / 2] <= wanted(i) ? size / 2 : 0;
    if (size && *at == wanted(i)) found[i] = static_cast<int32_t>(at - words.data());
  }
  return to_numpy(std::move(found));
}

// Sorts the positions of a text by the n-gram that starts at each, one word deeper at each call.
// The occurrences of an n-gram then lie together, and the n-grams come out in the order of the trie.
class Counter {
 public:
  Counter(In<int32_t> text, size_t vocabulary_size)
      : text_(text), positions_(text.size()), sizes_{static_cast<int32_t>(text.size())}, tally_(vocabulary_size) {
    std::iota(positions_.begin(), positions_.end(), 0);
  }

  nb::tuple next_order() {
    std::vector<int32_t> histories, words, counts, sizes;
    size_t read = 0, written = 0;
    for (size_t history = 0; history < sizes_.size(); read += sizes_[history++]) {
      size_t size = sizes_[history];
      // Enters an n-gram, and returns where its positions go. Nothing follows </s>, so there they are dropped.
      auto enter = [&](int32_t word, int32_t count) {
        histories.push_back(static_cast<int32_t>(history));
        words.push_back(word);
        counts.push_back(count);
        sizes.push_back(word == kEos ? 0 : count);
        written += sizes.back();
        return written - sizes.back();
      };
      gather(read, size);
      if (size * 16 >= tally_.size()) {
        std::fill(tally_.begin(), tally_.end(), 0);
        for (uint64_t entry : group_) ++tally_[entry >> 32];
        for (size_t word = 0; word < tally_.size(); ++word)
          if (tally_[word]) tally_[word] = static_cast<int32_t>(enter(word, tally_[word]));
        for (uint64_t entry : group_)
          if (entry >> 32 != kEos) positions_[tally_[entry >> 32]++] = static_cast<uint32_t>(entry);
        continue;
      }
      std::sort(group_.begin(), group_.end());
      for (size_t begin = 0, end = 0; begin < size; begin = end) {
        auto word = static_cast<int32_t>(group_[begin] >> 32);
        while (end < size && static_cast<int32_t>(group_[end] >> 32) == word) ++end;
        size_t to = enter(word, end - begin);
        if (word != kEos) std::copy(group_.begin() + begin, group_.begin() + end, positions_.begin() + to);
      }
    }
    positions_.resize(written);
    sizes_.swap(sizes);
    group_ = std::vector<uint64_t>();
    ++depth_;
    return nb::make_tuple(to_numpy(std::move(histories)), to_numpy(std::move(words)), to_numpy(std::move(counts)));
  }

 private:
  // Pairs each position of a history with the word that follows the history there.
  void gather(size_t begin, size_t size) {
    const int32_t* next = text_.data() + depth_;
    group_.resize(size);
    for (size_t i = begin; i < begin + size; ++i) {
      __builtin_prefetch(next + positions_[std::min(i + 24, positions_.size() - 1)]);
      group_[i - begin] = static_cast<uint64_t>(next[positions_[i]]) << 32 | positions_[i];
    }
  }

  In<int32_t> text_;
  std::vector<uint32_t> positions_;
  std::vector<int32_t> sizes_;  // how many positions each n-gram of the last order has
  std::vector<int32_t> tally_;
  std::vector<uint64_t> group_;
  size_t depth_ = 0;
};

}  // namespace

void bind_trie(nb::module_& module) {
  module.def("find", &find);
  nb::class_<Counter>(module, "Counter").def(nb::init<In<int32_t>, size_t>()).def("next_order", &Counter::next_order);
}
