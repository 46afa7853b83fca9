# One object library a folder. Tests and benchmarks link these, to reach the private classes.
function(ostbc_layer name)
    cmake_parse_arguments(LAYER "" "" "SOURCES;USES" ${ARGN})
    list(TRANSFORM LAYER_SOURCES PREPEND ${name}/)
    add_library(ostbc_${name} OBJECT ${LAYER_SOURCES})
    target_include_directories(ostbc_${name} PUBLIC ${PROJECT_SOURCE_DIR}/include .)
    target_link_libraries(ostbc_${name} PUBLIC gnuradio::gnuradio-runtime fmt::fmt ${LAYER_USES})
    target_link_libraries(gnuradio-ostbc PRIVATE ostbc_${name})
    if(NOT name STREQUAL "blocks")
        target_link_libraries(ostbc_dsp PUBLIC ostbc_${name})
    endif()
endfunction()

add_library(gnuradio-ostbc SHARED)
add_library(ostbc_dsp STATIC)
set_target_properties(ostbc_dsp PROPERTIES EXCLUDE_FROM_ALL ON)

ostbc_layer(design USES Eigen3::Eigen nlohmann_json::nlohmann_json SOURCES
    butterflies.cc
    candidate.cc
    catalogue.cc
    code.cc
    code_file.cc
    code_json.cc
    codeword_expression.cc
    codeword_lexer.cc
    codeword_parser.cc
    codeword_text.cc
    conditions.cc
    constellation.cc
    descent.cc
    family.cc
    matrix.cc
    objective.cc
    power_stats.cc
    require.cc
    search.cc
    unicode.cc
)
ostbc_layer(kernels USES hwy::hwy SOURCES
    backend.cc
    code_signal.cc
    code_table.cc
    combine.cc
    correlate.cc
    demap.cc
    dense_map.cc
    differential.cc
    filter.cc
    power.cc
    simd_combine.cc
    simd_encode.cc
    timed_combiner.cc
    volk_backend.cc
)
ostbc_layer(channel SOURCES
    channel_model.cc
    csi_recorder.cc
    delay_line.cc
    delay_profile.cc
    propagation.cc
)
ostbc_layer(modem USES gnuradio::gnuradio-fft gnuradio::gnuradio-filter Eigen3::Eigen SOURCES
    bit_coder.cc
    channel_track.cc
    convolutional.cc
    frame.cc
    known_channel.cc
    ofdm/acquisition.cc
    ofdm/channel_estimator.cc
    ofdm/demodulator.cc
    ofdm/frequency_smoother.cc
    ofdm/front_end.cc
    ofdm/layout.cc
    ofdm/modulator.cc
    preamble_detector.cc
    receiver.cc
    sc/acquisition.cc
    sc/demodulator.cc
    sc/layout.cc
    sc/matched_filter.cc
    sc/modulator.cc
    sequences.cc
    transmitter.cc
    waveform.cc
)
ostbc_layer(sweep USES ostbc_kernels ostbc_modem SOURCES
    fading_kernels.cc
    packet_level.cc
    symbol_level.cc
)
ostbc_layer(blocks SOURCES
    burst_reports.cc
    burst_timer_impl.cc
    codeword_stream.cc
    decoder_impl.cc
    demapper_impl.cc
    differential_impl.cc
    encoder_impl.cc
    mimo_channel_impl.cc
    packet_rx_impl.cc
    packet_tx_impl.cc
    power_meter_impl.cc
    stream_monitor_impl.cc
    referenced_stream.cc
    tags.cc
)

include(../cmake/highway.cmake)
target_compile_definitions(ostbc_kernels PUBLIC ${highway_definitions})
target_compile_options(ostbc_kernels PRIVATE ${highway_options})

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
