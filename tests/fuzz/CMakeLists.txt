# SPDX-License-Identifier: GPL-3.0-or-later
# scripts/fuzz builds this folder alone, with libFuzzer and sanitizers. The test build only
# compiles the targets, so that they stay in step with the library.
cmake_minimum_required(VERSION 3.20)
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
    project(ostbc-fuzz CXX)
    set(CMAKE_CXX_STANDARD 17)
    find_package(Eigen3 3.3 REQUIRED NO_MODULE)
    find_package(fmt REQUIRED)
    set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
endif()
get_filename_component(root ${CMAKE_CURRENT_SOURCE_DIR}/../.. ABSOLUTE)

# A target is NAME.cc, seed inputs in NAME/, and the sources under lib/ that it needs.
function(ostbc_fuzz_target name)
    if(sanitizers)
        list(TRANSFORM ARGN PREPEND ${root}/lib/)
        add_executable(fuzz_${name} ${name}.cc ${ARGN})
        target_compile_options(fuzz_${name} PRIVATE ${sanitizers} -O1 -gline-tables-only)
        target_compile_definitions(fuzz_${name} PRIVATE _GLIBCXX_ASSERTIONS)
        target_link_options(fuzz_${name} PRIVATE ${sanitizers})
    else()
        add_library(fuzz_${name} OBJECT ${name}.cc)
    endif()
    target_include_directories(fuzz_${name} PRIVATE ${root}/include ${root}/lib)
    target_link_libraries(fuzz_${name} PRIVATE Eigen3::Eigen fmt::fmt)
endfunction()

ostbc_fuzz_target(code_file
    design/code.cc
    design/code_file.cc
    design/code_json.cc
    design/codeword_expression.cc
    design/codeword_lexer.cc
    design/codeword_parser.cc
    design/codeword_text.cc
    design/conditions.cc
    design/matrix.cc
    design/require.cc
    design/unicode.cc
)
