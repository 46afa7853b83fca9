# The Companion blocks of grc/, completed with the codes, choices and settings that the built
# library declares. A cross build cannot run the library, and installs grc/ as it is.
set(blocks_dir ${PROJECT_SOURCE_DIR}/grc)
if(NOT CMAKE_CROSSCOMPILING)
    ostbc_find_sources(blocks grc *.block.yml)
    set(blocks_dir ${PROJECT_BINARY_DIR}/grc)
    set(script ${PROJECT_SOURCE_DIR}/scripts/complete_grc.py)
    add_custom_command(OUTPUT grc.stamp
        DEPENDS gnuradio-ostbc ostbc_python ${blocks} ${script}
        COMMAND ${CMAKE_COMMAND} -E rm -rf ${blocks_dir}
        COMMAND ${PYTHON_EXECUTABLE} -B ${script} ${PROJECT_BINARY_DIR}/python ${blocks_dir}
        COMMAND ${CMAKE_COMMAND} -E touch grc.stamp)
    add_custom_target(companion_blocks ALL DEPENDS grc.stamp)
    add_dependencies(product companion_blocks)
endif()
install(DIRECTORY ${blocks_dir}/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
