find_package(benchmark REQUIRED)

add_executable(bench_kernels bench_kernels.cc)
target_link_libraries(bench_kernels PRIVATE ostbc_dsp benchmark::benchmark)

add_executable(bench_sensitivity bench_sensitivity.cc)
target_link_libraries(bench_sensitivity PRIVATE ostbc_dsp)
