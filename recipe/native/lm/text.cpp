// Between text and numbers: words, and the lines of an ARPA file.
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include <charconv>
#include <cmath>
#include <cstdlib>
#include <string>
#include <string_view>

#include "arrays.h"

namespace {

bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r') || c == '\0'; }

// Removes the next field from `text` and returns it. It is empty at the end.
std::string_view take_field(std::string_view& text) {
  size_t begin = 0;
  while (begin < text.size() && is_space(text[begin])) ++begin;
  size_t end = begin;
  while (end < text.size() && !is_space(text[end])) ++end;
  std::string_view field = text.substr(begin, end - begin);
  text.remove_prefix(end);
  return field;
}

// The field must lie in a string that ends in NUL, as Python's do.
bool parse_number(std::string_view field, float& value) {
  char* end = nullptr;
  value = std::strtof(field.data(), &end);
  return !field.empty() && end == field.data() + field.size() && value < INFINITY;
}

// Seven decimals, less the zeros at the end; several times faster than printf.
void append_number(std::string& text, float value) {
  long long scaled = std::llround(std::fabs(value) * 1e7);
  if (value < 0 && scaled) text += '-';
  char digits[24];
  text.append(digits, std::to_chars(digits, digits + 24, scaled / 10000000).ptr);
  if (scaled % 10000000 == 0) return;
  char* end = std::to_chars(digits, digits + 24, 10000000 + scaled % 10000000).ptr;
  digits[0] = '.';
  while (end[-1] == '0') --end;
  text.append(digits, end);
}

// Numbers words in the order in which it meets them.
class Symbols {
 public:
  explicit Symbols(const std::vector<std::string_view>& words) {
    for (std::string_view word : words) add(word);
  }

  size_t size() const { return offsets_.size() - 1; }

  std::vector<std::string_view> words() const {
    std::vector<std::string_view> all(size());
    for (size_t id = 0; id < size(); ++id) all[id] = word(id);
    return all;
  }

  Out<int32_t> encode(const std::vector<std::string_view>& lines) {
    std::vector<int32_t> ids;
    for (std::string_view line : lines) {
      ids.push_back(kBos);
      for (auto field = take_field(line); !field.empty(); field = take_field(line))
        if (int32_t id = add(field); id > kEos) ids.push_back(id);
      ids.push_back(kEos);
    }
    return to_numpy(std::move(ids));
  }

  nb::tuple parse_ngrams(const std::vector<std::string_view>& lines, size_t order) {
    std::vector<int32_t> ids;
    std::vector<float> log_probs, backoffs;
    for (std::string_view line : lines) {
      float log_prob, backoff = 0;
      if (!parse_number(take_field(line), log_prob)) break;
      size_t found = 0;
      for (std::string_view field; found < order && !(field = take_field(line)).empty(); ++found)
        ids.push_back(add(field));
      std::string_view rest = take_field(line);
      if (found < order || (!rest.empty() && !parse_number(rest, backoff)) || !take_field(line).empty()) break;
      log_probs.push_back(log_prob);
      backoffs.push_back(backoff);
    }
    ids.resize(log_probs.size() * order);
    return nb::make_tuple(to_numpy(std::move(ids)), to_numpy(std::move(log_probs)), to_numpy(std::move(backoffs)));
  }

  nb::bytes format_ngrams(In<int32_t, 2> ids, In<float> log_probs, In<float> backoffs) const {
    std::string text;
    {
      nb::gil_scoped_release unlocked;
      for (size_t i = 0; i < ids.shape(0); ++i) {
        append_number(text, log_probs(i));
        for (size_t k = 0; k < ids.shape(1); ++k) text.append(1, k ? ' ' : '\t').append(word(ids(i, k)));
        if (backoffs(i) != 0) append_number(text += '\t', backoffs(i));
        text += '\n';
      }
    }
    return nb::bytes(text.data(), text.size());
  }

 private:
  struct Slot {
    uint32_t hash = 0;
    int32_t id = -1;
  };

  std::string_view word(size_t id) const { return {&letters_[offsets_[id]], offsets_[id + 1] - offsets_[id]}; }

  // Open addressing: std::unordered_map would cost a cache miss or two more for each word.
  int32_t add(std::string_view text) {
    if (2 * size() >= slots_.size()) grow();
    auto hash = static_cast<uint32_t>(std::hash<std::string_view>()(text));
    size_t mask = slots_.size() - 1, i = hash & mask;
    for (; slots_[i].id >= 0; i = (i + 1) & mask)
      if (slots_[i].hash == hash && word(slots_[i].id) == text) return slots_[i].id;
    slots_[i] = {hash, static_cast<int32_t>(size())};
    offsets_.push_back(letters_.append(text).size());
    return slots_[i].id;
  }

  void grow() {
    std::vector<Slot> larger(2 * slots_.size());
    size_t mask = larger.size() - 1;
    for (Slot slot : slots_) {
      if (slot.id < 0) continue;
      size_t i = slot.hash & mask;
      while (larger[i].id >= 0) i = (i + 1) & mask;
      larger[i] = slot;
    }
    slots_.swap(larger);
  }

  std::string letters_;
  std::vector<size_t> offsets_{0};
  std::vector<Slot> slots_ = std::vector<Slot>(1024);
};

}  // namespace

void bind_text(nb::module_& module) {
  nb::class_<Symbols>(module, "Symbols")
      .def(nb::init<const std::vector<std::string_view>&>())
      .def("__len__", &Symbols::size)
      .def("words", &Symbols::words)
      .def("encode", &Symbols::encode)
      .def("parse_ngrams", &Symbols::parse_ngrams)
      .def("format_ngrams", &Symbols::format_ngrams);
}
