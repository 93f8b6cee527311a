#include "arrays.h"

void bind_text(nb::module_& module);
void bind_trie(nb::module_& module);

NB_MODULE(_native, module) {
  bind_text(module);
  bind_trie(module);
}
