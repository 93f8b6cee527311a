// An arc is "from to word graph,optical,label_label_...", and a final weight "state graph,optical,labels".
#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <stdexcept>

#include "lattice.h"
#include "table.h"

namespace satr {
namespace {

void append(std::string& text, long long number, char after) {
  char digits[24];
  text.append(digits, std::to_chars(digits, digits + sizeof digits, number).ptr);
  if (after) text += after;
}

// With four decimals, and faster than printf.
void append_cost(std::string& text, float cost) {
  const long long scaled = std::llround(std::abs(double(cost)) * 10000);
  if (cost < 0 && scaled) text += '-';
  append(text, scaled / 10000, 0);
  append(text, 10000 + scaled % 10000, ',');
  text[text.size() - 6] = '.';
}

// Removes the text up to the first separator, and returns it.
template <typename IsSeparator>
std::string_view take(std::string_view& text, IsSeparator is_separator) {
  const size_t length = std::find_if(text.begin(), text.end(), is_separator) - text.begin();
  const std::string_view piece = text.substr(0, length);
  text.remove_prefix(std::min(length + 1, text.size()));
  return piece;
}

std::string_view take_until(std::string_view& text, char separator) {
  return take(text, [=](char c) { return c == separator; });
}

int number(std::string_view field, int least, int most, const char* what) {
  int value = 0;
  const auto [end, error] = std::from_chars(field.data(), field.data() + field.size(), value);
  if (error != std::errc() || end != field.data() + field.size() || !(least <= value && value <= most))
    throw std::invalid_argument(what);
  return value;
}

// Not by from_chars, which older compilers have only for integers.
float cost(std::string_view field) {
  const std::string digits(field);
  char* end;
  const float value = std::strtof(digits.c_str(), &end);
  if (digits.empty() || end != digits.c_str() + digits.size() || !(std::abs(value) <= 1e9f))
    throw std::invalid_argument("a cost is not a number");
  return value;
}

}  // namespace

std::string to_text(const Lattice& lattice) {
  std::string text;
  for (const Lattice::Arc& arc : lattice.arcs) {
    append(text, arc.from, '\t');
    if (arc.to != lattice.states) append(text, arc.to, '\t'), append(text, arc.word, '\t');
    append_cost(text, arc.graph);
    append_cost(text, arc.optical);
    for (uint32_t i = 0; i < arc.labels; ++i)
      append(text, lattice.labels[arc.first_label + i], i + 1 < arc.labels ? '_' : 0);
    text += '\n';
  }
  return text;
}

Lattice from_text(std::string_view text, int words, int labels) {
  Lattice lattice;
  Table states;  // numbered as they come, so the first is the start
  const auto state = [&](std::string_view field) {
    return states.find_or_add(number(field, 0, INT32_MAX, "a state is not a whole number"), states.size());
  };

  for (int line = 1; !text.empty(); ++line) try {
      std::string_view rest = take_until(text, '\n'), fields[4];
      int count = 0;
      while (!rest.empty()) {
        const std::string_view field = take(rest, [](char c) { return c == ' ' || c == '\t' || c == '\r'; });
        if (!field.empty() && count == 4) throw std::invalid_argument("there are more than four fields");
        if (!field.empty()) fields[count++] = field;
      }
      Lattice::Arc arc{state(fields[0]), Lattice::kEnd, 0, 0, 0, uint32_t(lattice.labels.size()), 0};
      if (count >= 3) {
        arc.to = state(fields[1]);
        arc.word = number(fields[2], 0, words - 1, "the word is not a number in words.txt");
      }
      if (count % 2 == 0) {  // Kaldi leaves out a weight that is zero
        std::string_view weight = fields[count - 1];
        arc.graph = cost(take_until(weight, ','));
        arc.optical = cost(take_until(weight, ','));
        for (; !weight.empty(); ++arc.labels)
          lattice.labels.push_back(number(take_until(weight, '_'), 1, labels, "a label is not one of the model's"));
      }
      lattice.arcs.push_back(arc);
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument(std::to_string(line) + " " + error.what());
    }
  lattice.finish();
  if (states.size() && lattice.arcs.empty()) throw std::invalid_argument("0 the lattice has no path to a final state");
  return lattice;
}

}  // namespace satr
