satr_module(lattice module.cpp lattice.cpp lattice_text.cpp paths.cpp rescore.cpp)
