# On its own, this is a user's project: cmake -S csrc/examples -B build -DCMAKE_PREFIX_PATH=PREFIX
cmake_minimum_required(VERSION 3.18)
project(unbeam_examples LANGUAGES C)

if(NOT TARGET unbeam::unbeam)
  find_package(unbeam 0.1 REQUIRED)
endif()

add_executable(nose_radar nose_radar.c receiver.c)
target_compile_features(nose_radar PRIVATE c_std_99)
target_link_libraries(nose_radar PRIVATE unbeam::unbeam m)

enable_testing()
add_test(NAME nose_radar COMMAND nose_radar)
