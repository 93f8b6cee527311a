// satr.index._native: checks sizes, so that no call from Python can reach outside an array.
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "../lattice/binding.h"
#include "spots.h"

using namespace satr;

namespace {

using CharacterFields = std::tuple<uint32_t, uint32_t, int, float, float>;

struct Spellings {
  explicit Spellings(const std::vector<std::vector<CharacterFields>>& given) {
    for (const auto& fields : given) {
      Spelling& spelling = all.emplace_back();
      for (const auto& [written, folded, kind, split, skip] : fields) {
        require(0 <= kind && kind < kKinds, "a kind is out of range");
        spelling.push_back({written, folded, kind, split, skip});
      }
    }
  }
  std::vector<Spelling> all;
};

nb::object as_text(const std::u32string& text) {
  PyObject* made = PyUnicode_FromKindAndData(PyUnicode_4BYTE_KIND, text.data(), text.size());
  if (!made) throw nb::python_error();
  return nb::steal(made);
}

template <typename MakeLetters>
nb::tuple spots_of(MakeLetters make, double least) {
  require(least > 0, "the least posterior is positive");
  std::vector<Spot> spots;
  int frames;
  {
    nb::gil_scoped_release released;
    const Letters letters = make();
    spots = find_spots(letters, least), frames = letters.frames;
  }
  nb::list rows;
  for (const Spot& s : spots)
    rows.append(nb::make_tuple(as_text(s.folded), s.posterior, as_text(s.written), s.first, s.last, s.next, s.cost));
  return nb::make_tuple(rows, frames);
}

nb::tuple lattice_spots(const Lattice& lattice, const Spellings& words, const Timing& timing, float lm, float penalty,
                        double scale, double floor, double least) {
  for (const Lattice::Arc& arc : lattice.arcs) require(size_t(arc.word) < words.all.size(), "a word is out of range");
  for (const int label : lattice.labels) require(size_t(label) - 1 < timing.characters.size(), "a label is out of range");
  return spots_of([&] { return from_lattice(lattice, words.all, timing, {lm, penalty}, scale, floor); }, least);
}

nb::tuple frame_spots(Array<float, 2> scores, const Spellings& labels, double scale, double floor, double least) {
  require(scores.shape(1) == labels.all.size() && scores.shape(1), "each label needs a spelling");
  require(scale > 0 && 0 < floor && floor < 1, "the scale or the floor is out of range");
  return spots_of([&] { return from_frames(scores.data(), int(scores.shape(0)), labels.all, scale, floor); }, least);
}

}  // namespace

NB_MODULE(_native, m) {
  nb::module_::import_("satr.lattice._native");  // which binds the lattice's type
  nb::class_<Spellings>(m, "Spellings").def(nb::init<const std::vector<std::vector<CharacterFields>>&>());
  nb::class_<Timing>(m, "Timing").def("__init__", [](Timing* self, std::vector<int> characters, std::vector<int> leaves) {
    require(leaves.empty() || leaves.size() == characters.size(), "each label leaves or stays");
    for (const int count : characters) require(count >= Timing::kSpace, "a count is negative");
    new (self) Timing{std::move(characters), std::move(leaves)};
  });
  m.def("lattice_spots", lattice_spots);
  m.def("frame_spots", frame_spots);
}
