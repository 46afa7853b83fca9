# The launcher finds the package relative to itself, so any prefix works with no PYTHONPATH.
set(PACKAGE_DIR ../python)
configure_file(ostbc.in ${PROJECT_BINARY_DIR}/bin/ostbc @ONLY)

file(RELATIVE_PATH PACKAGE_DIR
    ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_PREFIX}/${OSTBC_PYTHON_DIR})
configure_file(ostbc.in ostbc @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/ostbc TYPE BIN)
install(FILES ostbc.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
