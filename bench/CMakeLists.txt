find_package(benchmark REQUIRED)

add_executable(bench_kernels bench_kernels.cc)
target_link_libraries(bench_kernels PRIVATE ostbc_dsp benchmark::benchmark)

add_executable(bench_sensitivity bench_sensitivity.cc)
target_link_libraries(bench_sensitivity PRIVATE ostbc_dsp)

find_library(ITPP_LIBRARY itpp REQUIRED)
add_executable(bench_sweep bench_sweep.cc)
target_link_libraries(bench_sweep PRIVATE ostbc_dsp ${ITPP_LIBRARY})
