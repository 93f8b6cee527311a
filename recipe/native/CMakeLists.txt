cmake_minimum_required(VERSION 3.18)
project(satr LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
add_compile_options(-Wall -Wextra)

# Builds satr.<part>._native from the given sources.
function(satr_module part)
  nanobind_add_module(${part}_native NOMINSIZE ${ARGN})
  set_target_properties(${part}_native PROPERTIES OUTPUT_NAME _native)
  install(TARGETS ${part}_native LIBRARY DESTINATION satr/${part})
endfunction()

# Each folder holds the inner loops of the part of the package that has its name.
file(GLOB parts CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(part ${parts})
  get_filename_component(folder ${part} DIRECTORY)
  add_subdirectory(${folder})
endforeach()

# A wheel also carries the recipe, for satr new-recipe. An editable install reads it from the checkout.
if(SKBUILD_STATE STREQUAL "wheel")
  install(FILES ../../run.sh DESTINATION satr/recipe)
  foreach(folder conf docs local steps utils)
    install(DIRECTORY ../../${folder} DESTINATION satr/recipe PATTERN __pycache__ EXCLUDE)
  endforeach()
endif()
