satr_module(index module.cpp letters.cpp spots.cpp ../lattice/lattice.cpp)
