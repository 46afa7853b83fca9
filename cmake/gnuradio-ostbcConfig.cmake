include(CMakeFindDependencyMacro)
find_dependency(Gnuradio 3.10 COMPONENTS blocks)
include(${CMAKE_CURRENT_LIST_DIR}/gnuradio-ostbcTargets.cmake)
