# scripts/test-neon builds this folder alone. The kernels need GNU Radio's headers but none of its
# libraries, so those of the host serve.
cmake_minimum_required(VERSION 3.20)
project(ostbc-neon CXX)
set(CMAKE_CXX_STANDARD 17)
get_filename_component(root ../.. ABSOLUTE)
set(libraries ${ARM_ROOT}/usr/lib/aarch64-linux-gnu)

include(${root}/cmake/highway.cmake)
file(GLOB kernels ${root}/lib/kernels/*.cc ${root}/lib/fec/*.cc)
file(GLOB_RECURSE design ${root}/lib/support/*.cc ${root}/lib/design/*.cc)
add_executable(test_kernels ../cpp/dsp/test_filters.cc ../cpp/dsp/test_kernels.cc
    ../cpp/dsp/test_fec.cc ../cpp/dsp/test_peaks.cc ../cpp/dsp/test_short_vectors.cc
    ${kernels} ${design})
set_source_files_properties(${kernels} PROPERTIES COMPILE_OPTIONS "-O3;${highway_options}")
target_compile_definitions(test_kernels PRIVATE ${highway_definitions})
target_compile_options(test_kernels PRIVATE -idirafter /usr/include)
target_include_directories(test_kernels PRIVATE ${root}/include ${root}/lib ../cpp)
target_include_directories(test_kernels SYSTEM PRIVATE ${ARM_ROOT}/usr/include /usr/include/eigen3)
target_link_directories(test_kernels PRIVATE ${libraries})
target_link_options(test_kernels PRIVATE LINKER:-rpath-link,${libraries})
target_link_libraries(test_kernels PRIVATE gtest_main gtest rapidcheck hwy volk fmt)
