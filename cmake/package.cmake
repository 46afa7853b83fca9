# What find_package(gnuradio-ostbc) reads. It gives the target gnuradio::gnuradio-ostbc.
include(CMakePackageConfigHelpers)
set(package_files ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-ostbc)
write_basic_package_version_file(gnuradio-ostbcConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT gnuradio-ostbc NAMESPACE gnuradio:: FILE gnuradio-ostbcTargets.cmake
    DESTINATION ${package_files})
install(FILES cmake/gnuradio-ostbcConfig.cmake
    ${PROJECT_BINARY_DIR}/gnuradio-ostbcConfigVersion.cmake DESTINATION ${package_files})
