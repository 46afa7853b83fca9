// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/differential.h"

#include "support/numbers.h"
#include "support/require.h"

#include <algorithm>
#include <utility>

namespace gr::ostbc {
namespace {

constexpr size_t batch = 32;

// Each product adds an error of 1e-7, or 1e-6 with a code that is only that orthogonal.
constexpr size_t products_per_restoration = 64;

int square_order(const code& c)
{
    require(c.slots() == c.antennas(),
            "differential coding needs a square code, but {} has {} slots and {} antennas",
            c.name(), c.slots(), c.antennas());
    return c.slots();
}

gr_complex phase_of(gr_complex x)
{
    const std::complex<double> wide = x;
    const double power = std::norm(wide);
    return power > 0 && std::isfinite(power) ? gr_complex(wide * (1 / std::sqrt(power))) : 1;
}

} // namespace

differential_encode_kernel::differential_encode_kernel(const code& c)
    : d_order(square_order(c)), d_symbols(c.symbols()),
      d_encoder(encode_kernel::make({c, true}, 1, backend::simd)), d_phases(batch * d_symbols),
      d_codewords(make_buffers(d_order, batch * d_order)), d_scratch(d_order * d_order)
{
    // Any unitary matrix would do; the Fourier matrix gives all antennas the same power.
    for (size_t antenna = 0; antenna < d_order; antenna++)
        for (size_t slot = 0; slot < d_order; slot++)
            d_reference.emplace_back(phasor(1.0 * antenna * slot / d_order) /
                                     std::sqrt(d_order));
    d_state = d_reference;
}

void differential_encode_kernel::restart(gr_complex* const* out)
{
    d_state = d_reference;
    d_products = 0;
    for (size_t antenna = 0; antenna < d_order; antenna++)
        std::copy_n(&d_state[antenna * d_order], d_order, out[antenna]);
}

// A Newton step towards the nearest unitary matrix, S (3 I - S^H S) / 2, which squares the
// error.
void differential_encode_kernel::restore_unitary()
{
    const size_t n = d_order;
    gr_complex* restored = d_scratch.data();
    for (size_t a = 0; a < n; a++) {
        for (size_t slot = 0; slot < n; slot++)
            restored[a * n + slot] = 1.5f * d_state[a * n + slot];
        for (size_t b = 0; b < n; b++) {
            gr_complex overlap = 0;
            for (size_t slot = 0; slot < n; slot++)
                overlap += std::conj(d_state[b * n + slot]) * d_state[a * n + slot];
            for (size_t slot = 0; slot < n; slot++)
                restored[a * n + slot] -= 0.5f * overlap * d_state[b * n + slot];
        }
    }
    std::copy_n(restored, n * n, d_state.begin());
    d_products = 0;
}

// Order is 0 unless known at compile time. The sums run over floats, so that they vectorise.
template <size_t Order>
void differential_encode_kernel::chain(size_t codewords, gr_complex* const* out)
{
    const size_t n = Order ? Order : d_order;
    constexpr size_t most_floats = 2 * (Order ? Order : limits::antennas);
    for (size_t first = 0; first < codewords * n; first += n) {
        for (size_t antenna = 0; antenna < n; antenna++) {
            gr_complex* column = &d_state[antenna * n];
            float times_real[most_floats] = {};
            float times_imag[most_floats] = {};
            for (size_t k = 0; k < n; k++) {
                const auto* u = reinterpret_cast<const float*>(&d_codewords[k][first]);
                for (size_t i = 0; i < 2 * n; i++) {
                    times_real[i] += u[i] * column[k].real();
                    times_imag[i] += u[i] * column[k].imag();
                }
            }
            for (size_t slot = 0; slot < n; slot++)
                column[slot] = {times_real[2 * slot] - times_imag[2 * slot + 1],
                                times_real[2 * slot + 1] + times_imag[2 * slot]};
            std::copy_n(column, n, out[antenna] + first);
        }
        if (++d_products == products_per_restoration)
            restore_unitary();
    }
}

void differential_encode_kernel::encode(const gr_complex* x, size_t codewords,
                                        gr_complex* const* out)
{
    for (size_t first = 0; first < codewords; first += batch) {
        const size_t count = std::min(batch, codewords - first);
        std::transform(x + first * d_symbols, x + (first + count) * d_symbols, d_phases.begin(),
                       phase_of);
        d_encoder->encode(d_phases.data(), count, writing(d_codewords).get());
        const auto to = advanced<gr_complex>(out, d_order, first * d_order);
        if (d_order == 2)
            chain<2>(count, to.get());
        else if (d_order == 4)
            chain<4>(count, to.get());
        else if (d_order == 8)
            chain<8>(count, to.get());
        else
            chain<0>(count, to.get());
    }
}

differential_decode_kernel::differential_decode_kernel(const code& c, int rx_antennas)
    : d_order(square_order(c)), d_symbols(c.symbols()),
      d_combiner(combine_kernel::make({c, true}, rx_antennas, batch, backend::simd)),
      d_previous(make_buffers(rx_antennas, d_order)),
      d_received(make_buffers(rx_antennas, d_order * batch)),
      d_channel(rx_antennas * d_order * batch), d_combined(d_symbols * batch),
      d_gain(d_symbols * batch)
{
    // Sizes the combiner's storage now, and not in the first call.
    d_combiner->set_channel(d_channel.data(), d_channel.size());
}

void differential_decode_kernel::restart(const gr_complex* const* y)
{
    for (size_t r = 0; r < d_previous.size(); r++)
        std::copy_n(y[r], d_order, d_previous[r].begin());
}

void differential_decode_kernel::decode(const gr_complex* const* y, size_t codewords,
                                        gr_complex* x, float* gain)
{
    for (size_t first = 0; first < codewords; first += batch) {
        const size_t count = std::min(batch, codewords - first);
        for (size_t r = 0; r < d_previous.size(); r++)
            for (size_t slot = 0; slot < d_order; slot++) {
                gr_complex* row = &d_received[r][slot * batch];
                for (size_t n = 0; n < count; n++)
                    row[n] = y[r][(first + n) * d_order + slot];
                gr_complex* earlier = &d_channel[(r * d_order + slot) * batch];
                earlier[0] = std::exchange(d_previous[r][slot], row[count - 1]);
                std::copy_n(row, count - 1, earlier + 1);
            }
        d_combiner->set_channel(d_channel.data(), d_channel.size());
        d_combiner->combine(reading(d_received).get(), 1, d_combined.data(), d_gain.data());
        for (size_t n = 0; n < count; n++)
            for (size_t symbol = 0; symbol < d_symbols; symbol++) {
                *x++ = d_combined[symbol * batch + n];
                // Two blocks bring their noise.
                if (gain)
                    *gain++ = d_gain[n] / 2;
            }
    }
}

} // namespace gr::ostbc
