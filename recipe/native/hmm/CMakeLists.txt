satr_module(hmm module.cpp mixtures.cpp alignment.cpp)
target_compile_options(hmm_native PRIVATE -ffp-contract=fast -fopenmp-simd -fno-trapping-math)
