find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)

ostbc_find_sources(dsp_tests cpp/dsp *.cc)
add_executable(test_dsp ${dsp_tests})
target_include_directories(test_dsp PRIVATE cpp)
target_link_libraries(test_dsp PRIVATE ostbc_dsp GTest::gtest_main rapidcheck)

ostbc_find_sources(block_tests cpp/blocks *.cc)
add_executable(test_blocks ${block_tests})
target_include_directories(test_blocks PRIVATE cpp)
target_link_libraries(test_blocks PRIVATE gnuradio-ostbc gnuradio::gnuradio-blocks GTest::gtest_main)

# The install test builds and runs it; this puts it in the linter's sight.
add_library(cpp_example OBJECT EXCLUDE_FROM_ALL ../examples/cpp/hello.cc)
target_link_libraries(cpp_example PRIVATE gnuradio-ostbc)

# Optimising the tests themselves only costs build time.
target_compile_options(test_dsp PRIVATE -O1)
target_compile_options(test_blocks PRIVATE -O1)

ostbc_find_sources(radio_tests cpp/radio *.cc)
add_executable(test_virtual_usrp ${radio_tests} ../lib/blocks/burst_reports.cc
    ../lib/blocks/burst_schedule.cc)
target_include_directories(test_virtual_usrp PRIVATE cpp)
target_link_libraries(test_virtual_usrp PRIVATE ostbc_virtual_radio GTest::gtest_main rapidcheck)

ostbc_find_sources(transport_tests cpp/transport *.cc)
add_executable(test_transport ${transport_tests})
target_compile_options(test_transport PRIVATE -O1)
target_link_libraries(test_transport PRIVATE ostbc_transport ostbc_support GTest::gtest_main rapidcheck)
add_test(NAME transport COMMAND test_transport)
set_tests_properties(transport PROPERTIES ENVIRONMENT "RC_PARAMS=seed=1")

add_subdirectory(fuzz)

set(seeded "RC_PARAMS=seed=1")
add_test(NAME dsp COMMAND test_dsp)
add_test(NAME dsp_generic_volk COMMAND test_dsp --gtest_filter=-modem/*)
add_test(NAME running_blocks COMMAND test_blocks)
set_tests_properties(running_blocks PROPERTIES TIMEOUT 600)
add_test(NAME virtual_usrp_timing COMMAND test_virtual_usrp)
set_tests_properties(dsp virtual_usrp_timing PROPERTIES ENVIRONMENT "${seeded}")
set_tests_properties(dsp_generic_volk PROPERTIES ENVIRONMENT "${seeded};VOLK_GENERIC=1")

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS python)
file(GLOB python_tests python/test_*.py)
foreach(path ${python_tests})
    get_filename_component(name ${path} NAME_WE)
    string(REGEX REPLACE "^test_" "" name ${name})
    add_test(NAME ${name} COMMAND ${PYTHON_EXECUTABLE} -m pytest -q ${path})
    set_tests_properties(${name} PROPERTIES TIMEOUT 900
        ENVIRONMENT "OSTBC_BUILD_DIR=${PROJECT_BINARY_DIR}")
endforeach()
