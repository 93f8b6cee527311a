satr_module(decode module.cpp decoder.cpp determinise.cpp ../lattice/lattice.cpp)
