// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

namespace gr::ostbc {

enum class backend { simd, volk };

backend parse_backend(const std::string& name);

//! Tables are padded for the widest vector that the kernels use.
inline constexpr size_t max_lanes = 16;

//! Floats in a vector of the target that run-time dispatch has chosen.
size_t simd_lanes();

} // namespace gr::ostbc
