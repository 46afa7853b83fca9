// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/combine.h"
#include "kernels/encode.h"
#include "kernels/streams.h"

// Differential coding: S(t) = U(t) S(t-1), where U(t) is a codeword scaled to be unitary. What
// arrives is Y(t) = U(t) Y(t-1) plus noise, so the previous block serves as the channel.
namespace gr::ostbc {

class differential_encode_kernel
{
public:
    //! Throws unless \p c is square.
    explicit differential_encode_kernel(const code& c);

    //! Writes the reference block, `slots` samples to each antenna, and goes on from it.
    void restart(gr_complex* const* out);

    //! Reads `symbols` items a codeword, and writes `slots` items to each antenna.
    void encode(const gr_complex* x, size_t codewords, gr_complex* const* out);

private:
    template <size_t Order>
    void chain(size_t codewords, gr_complex* const* out);
    void restore_unitary();

    size_t d_order;
    size_t d_symbols;
    std::unique_ptr<encode_kernel> d_encoder;
    volk::vector<gr_complex> d_phases;
    stream_buffers d_codewords;

    //! Square matrices, [antenna][slot].
    std::vector<gr_complex> d_reference;
    std::vector<gr_complex> d_state;
    std::vector<gr_complex> d_scratch;
    size_t d_products = 0; //!< since d_state was last made unitary
};

class differential_decode_kernel
{
public:
    //! Throws unless \p c is square.
    differential_decode_kernel(const code& c, int rx_antennas);

    //! Reads a reference block, `slots` samples from each receive antenna.
    void restart(const gr_complex* const* y);

    //! Reads `slots` samples a codeword and writes `symbols`. \p gain may be null.
    void decode(const gr_complex* const* y, size_t codewords, gr_complex* x, float* gain);

private:
    size_t d_order;
    size_t d_symbols;
    std::unique_ptr<combine_kernel> d_combiner;
    stream_buffers d_previous;

    //! A batch, with its codewords side by side as if they were subcarriers.
    stream_buffers d_received;
    volk::vector<gr_complex> d_channel;
    volk::vector<gr_complex> d_combined;
    volk::vector<float> d_gain;
};

} // namespace gr::ostbc
