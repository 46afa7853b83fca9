# GNU Radio's own package has set PYTHON_EXECUTABLE to the interpreter that it was built for,
# which need not be the first python3 on PATH.
execute_process(
    COMMAND ${PYTHON_EXECUTABLE} -c "from gnuradio import gr"
    RESULT_VARIABLE import_failed ERROR_VARIABLE import_error)
if(import_failed)
    message(FATAL_ERROR "${PYTHON_EXECUTABLE} cannot import GNU Radio:\n${import_error}")
endif()
execute_process(COMMAND ${PYTHON_EXECUTABLE} -c "import platform; print(platform.python_version())"
    OUTPUT_VARIABLE python_version OUTPUT_STRIP_TRAILING_WHITESPACE)
ostbc_require_version(Python "${python_version}" 3.11)
find_package(pybind11 2.10 REQUIRED)

# The folder under the prefix that the interpreter searches by itself, if there is one.
execute_process(
    COMMAND ${PYTHON_EXECUTABLE} -c [[
import os, site, sys
prefix = sys.argv[1]
known = [os.path.relpath(p, prefix) for p in site.getsitepackages()]
usable = [p for p in known if p.startswith("lib")]
print(usable[0] if usable else "lib/python%d.%d/site-packages" % sys.version_info[:2], end="")
]] ${CMAKE_INSTALL_PREFIX}
    OUTPUT_VARIABLE default_python_dir)
set(OSTBC_PYTHON_DIR "" CACHE STRING "Python package folder, relative to the prefix")
if(NOT OSTBC_PYTHON_DIR)
    set(OSTBC_PYTHON_DIR ${default_python_dir})
endif()
