# The lowest versions are those of Debian 12, the oldest system on which the tests run.
# scripts/packages.txt gives them too, for people to read.
function(ostbc_require_version name found lowest)
    if(found VERSION_LESS lowest)
        message(FATAL_ERROR "gr-ostbc needs ${name} ${lowest} or later, and found '${found}'.")
    endif()
endfunction()

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    ostbc_require_version(GCC "${CMAKE_CXX_COMPILER_VERSION}" 12)
endif()
find_package(Gnuradio 3.10.5 REQUIRED COMPONENTS blocks fft filter uhd)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(hwy 1.0.3 REQUIRED)
find_package(fmt 9 REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)
# Eigen's own check would refuse a later major version.
ostbc_require_version(Eigen "${Eigen3_VERSION}" 3.4)

find_package(PkgConfig REQUIRED)
pkg_check_modules(isal REQUIRED IMPORTED_TARGET libisal>=2.30)
pkg_check_modules(sodium REQUIRED IMPORTED_TARGET libsodium>=1.0.18)
pkg_check_modules(sndfile REQUIRED IMPORTED_TARGET sndfile>=1.2)
# GNU Radio has found these two, and takes any version of them.
pkg_check_modules(lowest_versions REQUIRED volk>=2.5 uhd>=4.3)
