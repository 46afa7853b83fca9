find_package(benchmark REQUIRED)

ostbc_find_sources(benchmarks . *.cc)
foreach(path ${benchmarks})
    get_filename_component(name ${path} NAME_WE)
    add_executable(${name} ${path})
    target_link_libraries(${name} PRIVATE ostbc_dsp benchmark::benchmark)
endforeach()

find_library(ITPP_LIBRARY itpp REQUIRED)
target_link_libraries(bench_sweep PRIVATE ${ITPP_LIBRARY})
