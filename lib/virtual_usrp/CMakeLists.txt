# The device's behaviour, free of UHD, so that tests can drive its clock.
add_library(ostbc_virtual_radio STATIC air.cc product.cc settings.cc timeline.cc)
target_link_libraries(ostbc_virtual_radio PUBLIC ostbc_dsp)

# UHD loads every file in a module folder, so it has one to itself, and needs no other library
# of ours.
add_library(ostbc_sim SHARED device.cc module.cc motherboard.cc streamers.cc)
target_link_libraries(ostbc_sim PRIVATE ostbc_virtual_radio UHD::UHD ${CMAKE_DL_LIBS})
target_link_options(ostbc_sim PRIVATE LINKER:--exclude-libs,ALL LINKER:--as-needed)
set_source_files_properties(device.cc module.cc motherboard.cc PROPERTIES COMPILE_OPTIONS -O1)
set_target_properties(ostbc_sim PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/uhd/modules)
install(TARGETS ostbc_sim LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/uhd/modules)
add_dependencies(product ostbc_sim)
