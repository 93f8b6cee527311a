satr_module(image module.cpp components.cpp courses.cpp filters.cpp pixels.cpp)
# Fused multiplications would round a sheared line differently on each kind of processor.
target_compile_options(image_native PRIVATE -ffp-contract=off)
# No trap is ever asked for, and choices between floats can then be vectorised.
target_compile_options(image_native PRIVATE -fno-trapping-math)
