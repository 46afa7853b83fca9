# The kernels are written for 4 to 16 lanes, so the fallback is the emulated 128-bit target, and
# targets that the tests cannot run stay off: AVX-512 or NEON serves on those processors.
set(unused_targets "HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV")
if(hwy_VERSION VERSION_GREATER_EQUAL 1.0.7)
    string(APPEND unused_targets "|HWY_SSE2|HWY_AVX3_ZEN4|HWY_AVX3_SPR")
endif()
set(highway_definitions HWY_BROKEN_EMU128=0 "HWY_DISABLED_TARGETS=(${unused_targets})")
# GCC must not fuse products on its own, or a loop's tail could round otherwise than its body.
set(highway_options -fno-strict-aliasing -ffp-contract=off)
