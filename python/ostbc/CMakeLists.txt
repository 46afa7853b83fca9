set(package_dir ${PROJECT_BINARY_DIR}/python/gnuradio/ostbc)
set(install_dir ${OSTBC_PYTHON_DIR}/gnuradio/ostbc)

ostbc_find_sources(bindings bindings *.cc)
list(FILTER bindings EXCLUDE REGEX "/radio.cc$")
pybind11_add_module(ostbc_python NO_EXTRAS ${bindings})
target_link_libraries(ostbc_python PRIVATE gnuradio-ostbc)
target_include_directories(ostbc_python PRIVATE ${PROJECT_SOURCE_DIR}/lib)
# Glue code: optimising it only costs build time.
target_compile_options(ostbc_python PRIVATE -O1)
target_compile_definitions(ostbc_python PRIVATE OSTBC_VERSION="${PROJECT_VERSION}")
file(RELATIVE_PATH library_dir ${CMAKE_INSTALL_PREFIX}/${install_dir} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(ostbc_python PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${package_dir} INSTALL_RPATH $ORIGIN/${library_dir})
add_dependencies(product ostbc_python)

pybind11_add_module(_radio_python NO_EXTRAS bindings/radio.cc)
target_link_libraries(_radio_python PRIVATE gnuradio-ostbc gnuradio::gnuradio-uhd ostbc_sim)
target_include_directories(_radio_python PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_options(_radio_python PRIVATE -O1)
set_target_properties(_radio_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package_dir}
    INSTALL_RPATH "$ORIGIN/${library_dir};$ORIGIN/${library_dir}/uhd/modules")
add_dependencies(product _radio_python)

# Links, so that the build tree runs the sources as they are edited. Any file added to this
# folder changes its date, and so brings CMake back here.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR})
file(MAKE_DIRECTORY ${package_dir})
file(GLOB entries RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM entries bindings CMakeLists.txt __pycache__)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${package_dir}/${entry} SYMBOLIC)
endforeach()

install(TARGETS ostbc_python _radio_python DESTINATION ${install_dir})
install(DIRECTORY ./ DESTINATION ${install_dir}
    FILES_MATCHING PATTERN *.py PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)

# Type stubs, read off the built module, where mypy is installed.
execute_process(COMMAND ${PYTHON_EXECUTABLE} -c "import mypy.stubgen"
    RESULT_VARIABLE no_mypy ERROR_QUIET)
if(NOT no_mypy AND NOT CMAKE_CROSSCOMPILING)
    set(stubs ${CMAKE_CURRENT_BINARY_DIR}/ostbc_python.pyi)
    add_custom_command(OUTPUT ${stubs} DEPENDS ostbc_python bindings/write_stubs.py
        COMMAND ${PYTHON_EXECUTABLE} -B ${CMAKE_CURRENT_SOURCE_DIR}/bindings/write_stubs.py
            ${PROJECT_BINARY_DIR}/python ${stubs})
    add_custom_target(stubs ALL DEPENDS ${stubs})
    install(FILES ${stubs} py.typed DESTINATION ${install_dir})
endif()
