// satr.decode._native: checks sizes, so that no call from Python can reach outside an array.
#include "../lattice/binding.h"
#include "decoder.h"

using namespace satr;

namespace {

std::pair<Lattice, bool> decode(Array<uint8_t> states, Array<uint8_t> arcs, int start, int words,
                                Array<float, 2> scores, float lm, float penalty, float beam, float lattice_beam,
                                int max_active) {
  const Graph graph{reinterpret_cast<const Graph::State*>(states.data()),
                    reinterpret_cast<const Graph::Arc*>(arcs.data()),
                    states.size() / sizeof(Graph::State), arcs.size() / sizeof(Graph::Arc), start, words};
  require(beam > 0 && lattice_beam >= 0 && max_active > 0, "beams are positive");
  const Trellis trellis =
      search(graph, scores.data(), scores.shape(0), scores.shape(1), {lm, penalty}, {beam, lattice_beam, max_active});
  return {determinise(trellis, {lm, penalty}, lattice_beam), trellis.is_complete};
}

}  // namespace

NB_MODULE(_native, m) {
  nb::module_::import_("satr.lattice._native");  // which binds the result's type
  m.def("decode", decode, nb::call_guard<nb::gil_scoped_release>());
}
