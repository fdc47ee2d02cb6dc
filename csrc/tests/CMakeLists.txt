set(UNBEAM_RESULTS "" CACHE PATH "Another build's tests folder, whose results these must match")

add_library(harness OBJECT harness.c allocations.c)
target_link_libraries(harness PUBLIC unbeam::static)
target_compile_definitions(harness PUBLIC $<$<NOT:$<BOOL:${UNBEAM_THREADS}>>:UNBEAM_NO_THREADS>
                           PRIVATE $<$<BOOL:${UNBEAM_SANITIZE}>:UNBEAM_SANITIZED>)

function(unbeam_add_test name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE harness)
  if(UNBEAM_RESULTS)
    set(other_results ${UNBEAM_RESULTS}/${name}.results)
  endif()
  add_test(NAME ${name} COMMAND ${name} ${name}.results ${other_results})
endfunction()

file(GLOB tests CONFIGURE_DEPENDS test_*.c)
foreach(source ${tests})
  get_filename_component(name ${source} NAME_WE)
  unbeam_add_test(${name} ${source})
endforeach()

unbeam_compile(internals internals test_internals.cpp test_vectors.simd.cpp)
unbeam_add_test(test_internals ${internals})
