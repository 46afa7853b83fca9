# scripts/fuzz sets OSTBC_FUZZ, and builds with Clang. Any other build only compiles the
# targets, so that they stay in step with the library.
ostbc_find_sources(targets . *.cc)
foreach(path ${targets})
    get_filename_component(name ${path} NAME_WE)
    if(OSTBC_FUZZ)
        add_executable(fuzz_${name} ${name}.cc)
        target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
    else()
        add_library(fuzz_${name} OBJECT ${name}.cc)
        target_compile_options(fuzz_${name} PRIVATE -O0)
    endif()
    target_link_libraries(fuzz_${name} PRIVATE ostbc_dsp)
endforeach()
