// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/backend.h"

#include "support/require.h"

#include <gnuradio/ostbc/code.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/backend.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ostbc::HWY_NAMESPACE {
size_t target_lanes() { return lanes; }
int64_t target_id() { return HWY_TARGET; }
} // namespace gr::ostbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ostbc {

HWY_EXPORT(target_lanes);
HWY_EXPORT(target_id);

backend parse_backend(const std::string& name)
{
    return static_cast<backend>(require_choice("back end", name, {"simd", "volk"}));
}

size_t simd_lanes() { return HWY_DYNAMIC_DISPATCH(target_lanes)(); }

std::string simd_target()
{
    const int64_t target = HWY_DYNAMIC_DISPATCH(target_id)();
    return target == HWY_AVX3 ? "AVX-512" : hwy::TargetName(target);
}

} // namespace gr::ostbc
#endif
