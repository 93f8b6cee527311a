satr_module(optical module.cpp lstm2d.cpp norm.cpp warp.cpp)

# The kernel is compiled once for each instruction set, and lstm2d.cpp picks one at run time.
include(CheckCXXCompilerFlag)
function(satr_kernel name)
  add_library(kernel_${name} OBJECT kernel.cpp)
  target_compile_definitions(kernel_${name} PRIVATE SATR_KERNEL=${name}_kernel)
  target_compile_options(kernel_${name} PRIVATE -ffp-contract=fast ${ARGN})
  target_link_libraries(optical_native PRIVATE kernel_${name})
  target_compile_definitions(optical_native PRIVATE SATR_HAS_${name})
endfunction()

satr_kernel(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  satr_kernel(avx2 -mavx2 -mfma)
  satr_kernel(avx512 -mavx512f -mavx512bw -mavx512dq -mfma)
  check_cxx_compiler_flag(-mavx512bf16 SATR_COMPILER_HAS_BF16)
  if(SATR_COMPILER_HAS_BF16)
    satr_kernel(avx512_bf16 -mavx512f -mavx512bw -mavx512dq -mavx512bf16 -mfma)
  endif()
endif()

# With GCC, OpenMP gives us torch's own threads. Threads of ours would fight them, as they spin while idle.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  find_package(OpenMP)
endif()
find_package(Threads REQUIRED)
target_link_libraries(optical_native PRIVATE Threads::Threads $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_CXX>)
