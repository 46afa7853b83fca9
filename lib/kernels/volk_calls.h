// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <volk/volk.h>

#include <cstddef>

// VOLK 3.1 deprecated the kernels that take a complex number by value, and added others that
// take its address. These calls use whichever the installed VOLK has. All work in place too.
// VOLK writes its version with a leading zero, so the comparison is in octal on both sides.
namespace gr::ostbc {

//! out[n] = factor in[n]
inline void volk_scale(const gr_complex* in, gr_complex factor, size_t count, gr_complex* out)
{
#if VOLK_VERSION >= 030100
    volk_32fc_s32fc_multiply2_32fc(out, in, &factor, count);
#else
    volk_32fc_s32fc_multiply_32fc(out, in, factor, count);
#endif
}

//! out[n] = in[n] phase step^n. Leaves \p phase ready for the next sample.
inline void volk_rotate(const gr_complex* in, gr_complex step, gr_complex& phase, size_t count,
                        gr_complex* out)
{
#if VOLK_VERSION >= 030100
    volk_32fc_s32fc_x2_rotator2_32fc(out, in, &step, &phase, count);
#else
    volk_32fc_s32fc_x2_rotator_32fc(out, in, step, &phase, count);
#endif
}

//! sum[n] += factor conj(in[n])
inline void volk_add_conjugate(const gr_complex* in, gr_complex factor, size_t count,
                               gr_complex* sum)
{
#if VOLK_VERSION >= 030100
    volk_32fc_x2_s32fc_multiply_conjugate_add2_32fc(sum, sum, in, &factor, count);
#else
    volk_32fc_x2_s32fc_multiply_conjugate_add_32fc(sum, sum, in, factor, count);
#endif
}

} // namespace gr::ostbc
