satr_module(search module.cpp decoder.cpp determinise.cpp lattice.cpp lattice_text.cpp paths.cpp rescore.cpp)
