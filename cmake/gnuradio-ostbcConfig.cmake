include(CMakeFindDependencyMacro)
find_dependency(Gnuradio 3.10.5 COMPONENTS blocks)
include(${CMAKE_CURRENT_LIST_DIR}/gnuradio-ostbcTargets.cmake)
