# One object library a folder. Tests and benchmarks link these, to reach the private classes.
function(ostbc_layer name)
    cmake_parse_arguments(LAYER "" "" "USES" ${ARGN})
    ostbc_find_sources(sources ${name} *.cc)
    if(NOT sources)
        return()
    endif()
    add_library(ostbc_${name} OBJECT ${sources})
    target_include_directories(ostbc_${name} PUBLIC ${PROJECT_SOURCE_DIR}/include .)
    target_link_libraries(ostbc_${name} PUBLIC gnuradio::gnuradio-runtime fmt::fmt ${LAYER_USES})
    target_link_libraries(gnuradio-ostbc PRIVATE ostbc_${name})
    if(NOT name STREQUAL "blocks")
        target_link_libraries(ostbc_dsp PUBLIC ostbc_${name})
    endif()
    if(hwy::hwy IN_LIST LAYER_USES)
        target_compile_definitions(ostbc_${name} PUBLIC ${highway_definitions})
        target_compile_options(ostbc_${name} PRIVATE ${highway_options})
    endif()
endfunction()

include(../cmake/highway.cmake)
add_library(gnuradio-ostbc SHARED)
add_library(ostbc_dsp STATIC)
set_target_properties(ostbc_dsp PROPERTIES EXCLUDE_FROM_ALL ON)

# Each folder uses only those above it.
ostbc_layer(support)
ostbc_layer(design USES Eigen3::Eigen nlohmann_json::nlohmann_json)
ostbc_layer(kernels USES hwy::hwy)
ostbc_layer(fec USES hwy::hwy)
ostbc_layer(modem USES gnuradio::gnuradio-fft gnuradio::gnuradio-filter Eigen3::Eigen PkgConfig::isal)
ostbc_layer(channel USES gnuradio::gnuradio-filter)
ostbc_layer(simulation USES ostbc_kernels ostbc_modem)
ostbc_layer(transport USES PkgConfig::isal PkgConfig::sodium)
ostbc_layer(recording USES PkgConfig::sndfile gnuradio::gnuradio-filter)
ostbc_layer(blocks)

target_include_directories(gnuradio-ostbc PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-ostbc PUBLIC gnuradio::gnuradio-runtime)
set_target_properties(gnuradio-ostbc PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
    LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_link_options(gnuradio-ostbc PRIVATE
    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
install(TARGETS gnuradio-ostbc EXPORT gnuradio-ostbc)
add_dependencies(product gnuradio-ostbc)
