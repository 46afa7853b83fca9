// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/code.h>

// code::encode and code::combine on the caller's memory. Each thread keeps the kernels that it
// used last, so a call compiles nothing and takes no lock. Exported for the bindings only.
namespace gr::ostbc {

struct kernel_choice {
    bool normalize;
    std::string backend;
};

//! Writes the codewords that hold \p count symbols, the last one filled with zeros.
OSTBC_API void encode_into(const code& c, const kernel_choice& choice, const gr_complex* x,
                           size_t count, gr_complex* const* out);

struct received_arrays {
    const gr_complex* const* y; //!< per receive antenna
    size_t rx_antennas;
    size_t samples;
    const gr_complex* h; //!< [rx][antenna]: once, or once a codeword, or once a sample
    size_t h_size;
};

//! Writes samples / slots * symbols values to each of \p x and \p gain.
OSTBC_API void combine_into(const code& c, const kernel_choice& choice,
                            const received_arrays& in, gr_complex* x, float* gain);

} // namespace gr::ostbc
