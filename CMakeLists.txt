cmake_minimum_required(VERSION 3.20)
project(gr-ostbc VERSION 0.2.0 LANGUAGES CXX C)

option(OSTBC_TESTS "Build the tests and benchmarks" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
add_compile_options(-Wall -Wextra -Wno-sign-compare -fno-math-errno)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # Complex products inline, instead of through a library call that recovers infinities.
    add_compile_options(-fcx-limited-range)
endif()

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/python.cmake)
include(cmake/sources.cmake)

# What `scripts/run` needs; each folder adds its targets.
add_custom_target(product)

add_subdirectory(lib)
add_subdirectory(lib/virtual_usrp)
add_subdirectory(python/ostbc)
add_subdirectory(apps)
include(cmake/companion.cmake)
include(cmake/package.cmake)
install(DIRECTORY include/gnuradio TYPE INCLUDE)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/ostbc)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC)

if(OSTBC_TESTS)
    enable_testing()
    add_subdirectory(tests)
    add_subdirectory(bench)
endif()
