// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/code_signal.h"

#include "kernels/combine.h"
#include "kernels/encode.h"
#include "kernels/streams.h"
#include "support/numbers.h"
#include "support/require.h"

#include <algorithm>
#include <cstring>
#include <list>

namespace gr::ostbc {
namespace {

// Enough for a script that compares the codes of the catalogue in turn.
constexpr size_t kept_kernels = 16;
// Codewords that are rearranged at a time: they fill whole vectors, and stay in the cache.
constexpr size_t batch_codewords = 48;

bool same_matrices(const matrices& a, const matrices& b)
{
    return std::equal(
        a.begin(), a.end(), b.begin(), b.end(), [](const matrix& m, const matrix& n) {
            return m.rows() == n.rows() && m.cols() == n.cols() &&
                   std::memcmp(m.data(), n.data(), m.size() * sizeof(*m.data())) == 0;
        });
}

//! The kernel that make(table, backend) gives, from this thread's recent ones if it is there.
//! Codes are compared by value, since scripts often make the same one anew for each call.
template <typename Kernel, typename Make>
Kernel& kept_kernel(const code& c, const kernel_choice& choice, size_t rx_antennas, size_t vlen,
                    Make make)
{
    // The tests change the vector target, for which a kernel's tables are laid out.
    const auto form = std::tuple(choice.normalize, parse_backend(choice.backend), rx_antennas,
                                 vlen, simd_lanes());
    struct entry {
        std::remove_const_t<decltype(form)> form_made;
        code source;
        std::unique_ptr<Kernel> kernel;
    };
    thread_local std::list<entry> recent;

    const auto found = std::find_if(recent.begin(), recent.end(), [&](const entry& kept) {
        return kept.form_made == form && kept.source.rotation_deg() == c.rotation_deg() &&
               same_matrices(kept.source.A(), c.A()) && same_matrices(kept.source.B(), c.B());
    });
    if (found != recent.end())
        recent.splice(recent.begin(), recent, found);
    else
        recent.push_front({form, c, make(code_table(c, choice.normalize), std::get<1>(form))});
    if (recent.size() > kept_kernels)
        recent.pop_back();
    return *recent.front().kernel;
}

combine_kernel& kept_combiner(const code& c, const kernel_choice& choice, size_t rx_antennas,
                              size_t vlen)
{
    return kept_kernel<combine_kernel>(
        c, choice, rx_antennas, vlen, [&](const code_table& table, backend which) {
            return combine_kernel::make(table, static_cast<int>(rx_antennas),
                                        static_cast<int>(vlen), which);
        });
}

//! [columns][batch_codewords] from [count][columns]. The rest of each row stays as it is.
void to_rows(const gr_complex* in, size_t count, size_t columns, gr_complex* out)
{
    for (size_t n = 0; n < count; n++)
        for (size_t column = 0; column < columns; column++)
            out[column * batch_codewords + n] = *in++;
}

//! Codewords go side by side, and the kernel takes them for subcarriers with their own
//! channels.
void combine_by_codeword(const code& c, const kernel_choice& choice, const received_arrays& in,
                         gr_complex* x, float* gain)
{
    combine_kernel& kernel = kept_combiner(c, choice, in.rx_antennas, batch_codewords);
    const size_t slots = c.slots();
    const size_t symbols = c.symbols();
    const size_t paths = in.rx_antennas * c.antennas();
    stream_buffers y = make_buffers(in.rx_antennas, slots * batch_codewords);
    volk::vector<gr_complex> h(paths * batch_codewords);
    volk::vector<gr_complex> symbol_rows(symbols * batch_codewords);
    volk::vector<float> gain_rows(symbol_rows.size());
    const size_t codewords = in.samples / slots;
    for (size_t first = 0; first < codewords; first += batch_codewords) {
        const size_t count = std::min(batch_codewords, codewords - first);
        for (size_t r = 0; r < in.rx_antennas; r++)
            to_rows(in.y[r] + first * slots, count, slots, y[r].data());
        to_rows(in.h + first * paths, count, paths, h.data());
        kernel.set_channel(h.data(), h.size());
        kernel.combine(reading(y).get(), 1, symbol_rows.data(), gain_rows.data());
        for (size_t n = 0; n < count; n++)
            for (size_t symbol = 0; symbol < symbols; symbol++) {
                *x++ = symbol_rows[symbol * batch_codewords + n];
                *gain++ = gain_rows[n];
            }
    }
}

//! The kernel takes a stream of channels for each receive antenna, and `in` has them
//! interleaved.
void combine_by_sample(const code& c, const kernel_choice& choice, const received_arrays& in,
                       gr_complex* x, float* gain)
{
    combine_kernel& kernel = kept_combiner(c, choice, in.rx_antennas, 1);
    const size_t slots = c.slots();
    const size_t antennas = c.antennas();
    const size_t codewords = in.samples / slots;
    if (in.rx_antennas == 1)
        return kernel.combine(in.y, &in.h, codewords, x, gain);
    stream_buffers h =
        make_buffers(in.rx_antennas, std::min(batch_codewords, codewords) * slots * antennas);
    const gr_complex* next = in.h;
    for (size_t first = 0; first < codewords; first += batch_codewords) {
        const size_t count = std::min(batch_codewords, codewords - first);
        for (size_t sample = 0; sample < count * slots; sample++)
            for (size_t r = 0; r < in.rx_antennas; r++, next += antennas)
                std::copy_n(next, antennas, &h[r][sample * antennas]);
        kernel.combine(advanced<const gr_complex>(in.y, in.rx_antennas, first * slots).get(),
                       reading(h).get(), count, x + first * c.symbols(),
                       gain + first * c.symbols());
    }
}

} // namespace

void encode_into(const code& c, const kernel_choice& choice, const gr_complex* x, size_t count,
                 gr_complex* const* out)
{
    auto& kernel =
        kept_kernel<encode_kernel>(c, choice, 0, 1, [](const code_table& table, backend which) {
            return encode_kernel::make(table, 1, which);
        });
    const size_t whole = count / c.symbols();
    kernel.encode(x, whole, out);
    if (count % c.symbols() == 0)
        return;
    std::vector<gr_complex> last(x + whole * c.symbols(), x + count);
    last.resize(c.symbols());
    kernel.encode(last.data(), 1,
                  advanced<gr_complex>(out, c.antennas(), whole * c.slots()).get());
}

void combine_into(const code& c, const kernel_choice& choice, const received_arrays& in,
                  gr_complex* x, float* gain)
{
    require_range("rx_antennas", in.rx_antennas, 1, limits::antennas);
    require(in.samples % c.slots() == 0, "{} samples are not whole codewords of {} slots",
            in.samples, c.slots());
    const size_t codewords = in.samples / c.slots();
    const size_t paths = in.rx_antennas * c.antennas();
    if (in.h_size == paths) {
        combine_kernel& kernel = kept_combiner(c, choice, in.rx_antennas, 1);
        kernel.set_channel(in.h, paths);
        return kernel.combine(in.y, codewords, x, gain);
    }
    if (in.h_size == paths * in.samples)
        return combine_by_sample(c, choice, in, x, gain);
    require(
        in.h_size == paths * codewords,
        "h has {} values; it needs {}x{} (receive by transmit antennas), once or for each of "
        "{} codewords or {} samples",
        in.h_size, in.rx_antennas, c.antennas(), codewords, in.samples);
    combine_by_codeword(c, choice, in, x, gain);
}

std::vector<std::vector<gr_complex>>
code::encode(const std::vector<gr_complex>& x, bool normalize, const std::string& backend) const
{
    std::vector<std::vector<gr_complex>> out(antennas());
    for (auto& row : out)
        row.resize(ceil_div(x.size(), symbols()) * slots());
    encode_into(*this, {normalize, backend}, x.data(), x.size(), writing(out).get());
    return out;
}

combined code::combine(const std::vector<std::vector<gr_complex>>& y,
                       const std::vector<gr_complex>& h, bool normalize,
                       const std::string& backend) const
{
    require_range("rx_antennas", y.size(), 1, limits::antennas);
    const size_t samples = y[0].size();
    for (const auto& row : y)
        require(row.size() == samples, "the receive antennas have {} and {} samples", samples,
                row.size());
    combined result;
    result.symbols.resize(samples / slots() * symbols());
    result.gain.resize(result.symbols.size());
    combine_into(*this, {normalize, backend},
                 {reading(y).get(), y.size(), samples, h.data(), h.size()},
                 result.symbols.data(), result.gain.data());
    return result;
}

} // namespace gr::ostbc
