// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/combine.h"
#include "kernels/encode.h"
#include "kernels/streams.h"
#include "support/numbers.h"
#include "support/require.h"

// The members of `code` that run the kernels on whole arrays.
namespace gr::ostbc {

std::vector<std::vector<gr_complex>>
code::encode(const std::vector<gr_complex>& x, bool normalize, const std::string& backend) const
{
    const size_t codewords = ceil_div(x.size(), symbols());
    std::vector<gr_complex> padded = x;
    padded.resize(codewords * symbols());
    std::vector<std::vector<gr_complex>> out(antennas(),
                                             std::vector<gr_complex>(codewords * slots()));
    encode_kernel::make({*this, normalize}, 1, parse_backend(backend))
        ->encode(padded.data(), codewords, writing(out).get());
    return out;
}

combined code::combine(const std::vector<std::vector<gr_complex>>& y,
                       const std::vector<gr_complex>& h, bool normalize,
                       const std::string& backend) const
{
    const int rx = static_cast<int>(y.size());
    const auto kernel = combine_kernel::make({*this, normalize}, rx, 1, parse_backend(backend));
    const size_t samples = y[0].size();
    for (const auto& row : y)
        require(row.size() == samples, "the receive antennas have {} and {} samples", samples,
                row.size());
    require(samples % slots() == 0, "{} samples are not whole codewords of {} slots", samples,
            slots());
    const size_t codewords = samples / slots();
    const size_t paths = rx * antennas();
    require(
        h.size() == paths || h.size() == paths * codewords || h.size() == paths * samples,
        "h has {} values; it needs {}x{} (receive by transmit antennas), once or for each of "
        "{} codewords or {} samples",
        h.size(), rx, antennas(), codewords, samples);

    combined result;
    result.symbols.resize(codewords * symbols());
    result.gain.resize(codewords * symbols());
    if (h.size() == paths * samples) {
        std::vector<std::vector<gr_complex>> streams(rx);
        for (size_t row = 0; row < samples * rx; row++)
            streams[row % rx].insert(streams[row % rx].end(), h.begin() + row * antennas(),
                                     h.begin() + (row + 1) * antennas());
        kernel->combine(reading(y).get(), reading(streams).get(), codewords,
                        result.symbols.data(), result.gain.data());
        return result;
    }
    const size_t step = h.size() == paths ? codewords : 1;
    for (size_t n = 0; n < codewords; n += step) {
        kernel->set_channel(&h[n * paths], paths);
        kernel->combine(reading(y, n * slots()).get(), step, &result.symbols[n * symbols()],
                        &result.gain[n * symbols()]);
    }
    return result;
}

} // namespace gr::ostbc
