// satr.hmm._native: checks sizes, so that no call from Python can reach outside an array.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "alignment.h"
#include "mixtures.h"

namespace nb = nanobind;
using namespace satr;

namespace {

template <typename T, int Axes = 1>
using Output = nb::ndarray<T, nb::ndim<Axes>, nb::c_contig, nb::device::cpu>;
template <typename T, int Axes = 1>
using Array = Output<const T, Axes>;

void require(bool condition, const char* what) {
  if (!condition) throw std::invalid_argument(what);
}

void require_below(const Array<int32_t>& numbers, size_t limit) {
  for (size_t i = 0; i < numbers.size(); ++i) require(size_t(numbers(i)) < limit, "a number is out of range");
}

Occupancy align(int frames, const Array<int32_t>& states, const Array<float, 2>& moves, float beam, bool all_paths,
                decltype(Chain::emit) emit) {
  require(states.size() && moves.shape(0) == states.size() && moves.shape(1) == kMoves, "each state has three moves");
  require(beam >= 0, "the beam is negative");
  return (all_paths ? forward_backward : viterbi)({int(states.size()), frames, moves.data(), emit}, beam);
}

// `scores` is [frame, column], and `states` holds each state's column.
Occupancy align_scores(Array<float, 2> scores, Array<int32_t> states, Array<float, 2> moves, float beam,
                       bool all_paths) {
  require_below(states, scores.shape(1));
  return align(scores.shape(0), states, moves, beam, all_paths, [&](int frame, int begin, int end, float* out) {
    for (int state = begin; state < end; ++state) *out++ = scores(frame, states(state));
  });
}

// Holds the arrays, which keeps them alive.
class Scorer {
 public:
  Scorer(Array<int32_t> first, Array<float, 2> planes)
      : first_(first), planes_(planes), mixtures_{first.data(), planes.data(), int(planes.shape(1))} {
    require(first.size() && first(0) == 0 && size_t(first(count())) == planes.shape(0), "densities are missing");
    for (size_t k = 0; k < count(); ++k) require(first(k) < first(k + 1), "a mixture has no density");
  }

  // Writes the log likelihoods of all frames in the mixtures from `begin` on, as [frame, mixture].
  void score(Array<float, 2> features, size_t begin, Output<float, 2> scores) const {
    const Terms terms = terms_of(features);
    const size_t frames = features.shape(0), columns = scores.shape(1);
    require(scores.shape(0) == frames && begin <= count() && columns <= count() - begin, "the scores do not fit");
    float block[kBlock];
    for (size_t some = 0; some < columns; some += kMixturesInCache)
      for (size_t t = 0; t < frames; t += kBlock)
        for (size_t k = some; k < std::min(some + kMixturesInCache, columns); ++k) {
          score_block(mixtures_, begin + k, terms.block(t / kBlock), block);
          for (size_t lane = 0; lane < std::min<size_t>(kBlock, frames - t); ++lane) scores(t + lane, k) = block[lane];
        }
  }

  // `states` holds each state's mixture. Only those within the beam are scored.
  Occupancy align(Array<float, 2> features, Array<int32_t> states, Array<float, 2> moves, float beam,
                  bool all_paths) const {
    const Terms terms = terms_of(features);
    require_below(states, count());
    struct Scored {
      int block = -1;
      std::array<float, kBlock> scores;
    };
    std::vector<Scored> known(states.size());
    return ::align(features.shape(0), states, moves, beam, all_paths, [&](int frame, int begin, int end, float* out) {
      const int block = frame / kBlock;
      for (int state = begin; state < end; ++state) {
        Scored& own = known[state];
        if (own.block != block && state > begin && states(state) == states(state - 1)) own = known[state - 1];
        if (own.block != block) score_block(mixtures_, states(state), terms.block(block), own.scores.data());
        own.block = block;
        *out++ = own.scores[frame % kBlock];
      }
    });
  }

  // Adds each of the `frames`, with its weight, to the `sums` of the densities of its mixture.
  void accumulate(Array<float, 2> features, Array<int32_t> frames, Array<int32_t> mixtures, Array<float> weights,
                  Output<double, 2> sums) const {
    const Terms terms = terms_of(features);
    require_below(frames, features.shape(0)), require_below(mixtures, count());
    require(mixtures.size() == frames.size() && weights.size() == frames.size(), "each frame needs a mixture");
    require(sums.shape(0) == planes_.shape(0) && sums.shape(1) == planes_.shape(1), "the sums do not fit");
    std::vector<std::pair<int, std::array<float, kBlock>>> met;
    for (size_t i = 0; i < frames.size(); met.clear()) {
      const int block = frames(i) / kBlock;
      for (; i < frames.size() && frames(i) / kBlock == block; ++i) {
        auto entry = std::find_if(met.rbegin(), met.rend(), [&](const auto& e) { return e.first == mixtures(i); });
        (entry == met.rend() ? met.emplace_back(mixtures(i), std::array<float, kBlock>{}) : *entry)
            .second[frames(i) % kBlock] += weights(i);
      }
      for (const auto& [mixture, lanes] : met)
        accumulate_block(mixtures_, mixture, terms.block(block), lanes.data(), sums.data());
    }
  }

 private:
  static constexpr size_t kMixturesInCache = 16;

  size_t count() const { return first_.size() - 1; }

  Terms terms_of(const Array<float, 2>& features) const {
    require(1 + 2 * features.shape(1) == planes_.shape(1), "the features have another dimension than the model");
    return {features.data(), int(features.shape(0)), int(features.shape(1))};
  }

  Array<int32_t> first_;
  Array<float, 2> planes_;
  Mixtures mixtures_;
};

template <typename T>
auto view_of(std::vector<T> Occupancy::* member) {
  return [member](Occupancy& self) { return nb::ndarray<nb::numpy, T>((self.*member).data(), {(self.*member).size()}); };
}

}  // namespace

NB_MODULE(_native, m) {
  const nb::call_guard<nb::gil_scoped_release> no_gil;
  nb::class_<Occupancy>(m, "Occupancy")
      .def_ro("score", &Occupancy::score)
      .def_prop_ro("frames", view_of(&Occupancy::frames))
      .def_prop_ro("states", view_of(&Occupancy::states))
      .def_prop_ro("weights", view_of(&Occupancy::weights))
      .def_prop_ro("moves", view_of(&Occupancy::moves));
  nb::class_<Scorer>(m, "Scorer")
      .def(nb::init<Array<int32_t>, Array<float, 2>>())
      .def("score", &Scorer::score, nb::arg(), nb::arg(), nb::arg().noconvert(), no_gil)
      .def("align", &Scorer::align, no_gil)
      .def("accumulate", &Scorer::accumulate, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().noconvert(), no_gil);
  m.def("align_scores", align_scores, no_gil);
}
