include(GNUInstallDirs)

function(unbeam_read_flags name result)
  file(STRINGS ${PROJECT_SOURCE_DIR}/flags.txt line REGEX "^${name}:")
  string(REGEX MATCHALL "-[^ ]+" flags "${line}")
  set(${result} ${flags} PARENT_SCOPE)
endfunction()

function(unbeam_add_objects target isa)
  unbeam_read_flags(core core_flags)
  unbeam_read_flags(${isa} isa_flags)
  add_library(${target} OBJECT ${ARGN})
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  target_compile_options(${target} PRIVATE ${core_flags} ${isa_flags})
  if(target MATCHES "^unbeam_")
    target_precompile_headers(${target} PRIVATE ${PROJECT_SOURCE_DIR}/core/precompiled.hpp)
  endif()
  if(isa_flags)
    # Unoptimised code would share standard-library functions between instruction sets.
    target_compile_options(${target} PRIVATE $<$<CONFIG:Debug,MinSizeRel>:-O2>)
  endif()
  target_compile_definitions(${target} PRIVATE UNBEAM_BUILD_SHARED
                             $<$<NOT:$<BOOL:${UNBEAM_THREADS}>>:UNBEAM_NO_THREADS>
                             $<$<NOT:$<BOOL:${UNBEAM_AVX}>>:UNBEAM_NO_AVX>)
endfunction()

# Compiles the sources, and those named *.simd.cpp once more for each wider instruction set.
function(unbeam_compile name result)
  unbeam_add_objects(${name}_baseline baseline ${ARGN})
  set(objects $<TARGET_OBJECTS:${name}_baseline>)
  set(vector_sources ${ARGN})
  list(FILTER vector_sources INCLUDE REGEX "\\.simd\\.cpp$")
  if(vector_sources AND UNBEAM_AVX AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|amd64|AMD64")
    foreach(isa avx2 avx512)
      unbeam_add_objects(${name}_${isa} ${isa} ${vector_sources})
      list(APPEND objects $<TARGET_OBJECTS:${name}_${isa}>)
    endforeach()
  endif()
  set(${result} ${objects} PARENT_SCOPE)
endfunction()

file(GLOB topics LIST_DIRECTORIES true RELATIVE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/*)
list(REMOVE_ITEM topics python tests examples)
list(TRANSFORM topics APPEND /*.cpp)
file(GLOB sources CONFIGURE_DEPENDS ${topics})
unbeam_compile(unbeam objects ${sources})

# What a C program must add to the static library.
set(unbeam_runtime ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
list(FILTER unbeam_runtime INCLUDE REGEX "^(stdc\\+\\+|c\\+\\+|m)$")
if(UNBEAM_THREADS)
  list(APPEND unbeam_runtime pthread)
endif()

add_library(unbeam_static STATIC ${objects})
target_link_libraries(unbeam_static INTERFACE ${unbeam_runtime})
set_target_properties(unbeam_static PROPERTIES EXPORT_NAME static)
add_library(unbeam::static ALIAS unbeam_static)
set(unbeam_libraries unbeam_static)

if(UNBEAM_SHARED)
  add_library(unbeam_shared SHARED ${objects})
  target_link_libraries(unbeam_shared PRIVATE ${unbeam_runtime})
  set_target_properties(unbeam_shared PROPERTIES EXPORT_NAME shared VERSION ${PROJECT_VERSION}
                                                 SOVERSION ${PROJECT_VERSION_MAJOR})
  if(APPLE)
    target_link_options(unbeam_shared PRIVATE "LINKER:-exported_symbol,_unbeam_*")
  else()
    target_link_options(unbeam_shared PRIVATE
                        "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map")
  endif()
  add_library(unbeam::shared ALIAS unbeam_shared)
  list(APPEND unbeam_libraries unbeam_shared)
endif()

list(GET unbeam_libraries -1 preferred)
add_library(unbeam::unbeam ALIAS ${preferred})

foreach(library ${unbeam_libraries})
  set_target_properties(${library} PROPERTIES OUTPUT_NAME unbeam LINKER_LANGUAGE CXX)
  target_include_directories(${library} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
endforeach()
