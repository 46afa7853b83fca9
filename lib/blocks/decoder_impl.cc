// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/decoder.h>

#include "blocks/codeword_stream.h"
#include "kernels/streams.h"
#include "kernels/timed_combiner.h"
#include "support/require.h"

#include <atomic>
#include <mutex>

namespace gr::ostbc {
namespace {

io_signature::sptr inputs(const code& code, int rx_antennas, int vlen)
{
    std::vector<int> sizes(rx_antennas, vlen * sizeof(gr_complex));
    sizes.push_back(code.antennas() * sizes[0]);
    return io_signature::makev(rx_antennas, 2 * rx_antennas, sizes);
}

class decoder_impl : public decoder, codeword_stream
{
public:
    decoder_impl(const code& code, int rx_antennas, int vlen, const std::string& length_tag_key,
                 timed_combiner combiner)
        : gr::block("ostbc_decoder", inputs(code, rx_antennas, vlen),
                    io_signature::make2(1, 2, vlen * sizeof(gr_complex), vlen * sizeof(float))),
          codeword_stream(code.slots(), code.symbols(), rx_antennas, length_tag_key),
          d_rx_antennas(rx_antennas), d_combiner(std::move(combiner))
    {
        message_port_register_in(d_csi);
        set_msg_handler(d_csi, [this](const pmt::pmt_t& message) {
            const std::lock_guard lock(d_mutex);
            accept(pmt::is_pair(message) ? pmt::cdr(message) : message, 0, 0);
        });
    }

    void set_channel(const std::vector<gr_complex>& h) override
    {
        const std::lock_guard lock(d_mutex);
        d_combiner.set_channel(h);
    }

    uint64_t rejected_channels() const override { return d_rejected; }

    bool check_topology(int ninputs, int) override
    {
        return ninputs == d_rx_antennas || ninputs == 2 * d_rx_antennas;
    }

private:
    bool passes(const tag_t& tag) const override { return !pmt::eqv(tag.key, d_csi); }

    void accept(const pmt::pmt_t& value, size_t item, int input)
    {
        try {
            require(pmt::is_c32vector(value) || pmt::is_c64vector(value),
                    "it is not a complex vector");
            if (pmt::is_c32vector(value))
                return d_combiner.schedule(item, input, pmt::c32vector_elements(value));
            const auto wide = pmt::c64vector_elements(value);
            d_combiner.schedule(item, input, {wide.begin(), wide.end()});
        } catch (const std::invalid_argument& error) {
            if (d_rejected++ == 0)
                d_logger->warn("ignoring a channel estimate (and counting any more): {}",
                               error.what());
        }
    }

    void convert(const gr_vector_const_void_star& in, uint64_t first, uint64_t end,
                 size_t codewords, const gr_vector_void_star& out) override
    {
        const std::lock_guard lock(d_mutex);
        const auto y = advanced<const gr_complex>(in.data(), d_rx_antennas, 0);
        auto* x = static_cast<gr_complex*>(out[0]);
        float* gain = out.size() > 1 ? static_cast<float*>(out[1]) : nullptr;
        if (in.size() > d_rx_antennas) {
            const auto h = advanced<const gr_complex>(&in[d_rx_antennas], d_rx_antennas, 0);
            return d_combiner.kernel().combine(y.get(), h.get(), codewords, x, gain);
        }
        for (int input = 0; input < d_rx_antennas; input++) {
            get_tags_in_range(d_tags, input, first, end, d_csi);
            for (const tag_t& tag : d_tags)
                accept(tag.value, tag.offset - first, input);
        }
        d_combiner.combine(y.get(), codewords, x, gain);
        if (!d_combiner.has_channel() && !std::exchange(d_warned, true))
            d_logger->warn("no channel yet, so the output is zero: call set_channel, or supply "
                           "csi messages, tags or streams");
    }

    const pmt::pmt_t d_csi = pmt::intern("csi");
    const int d_rx_antennas;
    std::mutex d_mutex;
    timed_combiner d_combiner;
    std::vector<tag_t> d_tags;
    std::atomic<uint64_t> d_rejected = 0;
    bool d_warned = false;
};

} // namespace

decoder::sptr decoder::make(const code& code, int rx_antennas, int vlen, bool normalize,
                            const std::string& length_tag_key, const std::string& backend)
{
    return gnuradio::make_block_sptr<decoder_impl>(
        code, rx_antennas, vlen, length_tag_key,
        timed_combiner({code, normalize}, rx_antennas, vlen, parse_backend(backend)));
}

} // namespace gr::ostbc
