// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/modulator.h"
#include "modem/receiver.h"

#include <cstring>

// Bursts with any header that passes its CRC, cut and damaged in any way, into the receiver.
namespace gr::ostbc {
namespace {

class choices
{
public:
    choices(const uint8_t* data, size_t size) : d_data(data), d_size(size) {}

    bool any_left() const { return d_size > 0; }

    template <typename T>
    T take()
    {
        T value{};
        const size_t count = std::min(sizeof value, d_size);
        std::copy_n(d_data, count, reinterpret_cast<uint8_t*>(&value));
        d_data += count;
        d_size -= count;
        return value;
    }

private:
    const uint8_t* d_data;
    size_t d_size;
};

//! The first antenna's burst, whose payload need not be what its header claims.
std::vector<gr_complex> forge(const waveform& layout, modulator& source, choices& input)
{
    // Any version and rate, also those that no release has.
    const fec_scheme scheme = {"", input.take<uint8_t>() % (newest_frame_version + 1) + 1u,
                               input.take<uint8_t>() % 8u};
    // Mostly short, so that the frame ends, fails its CRC and gets its second pass.
    const size_t longest = input.take<uint8_t>() < 192 ? 64 : limits::packet_bytes;
    const frame_header claimed = {{static_cast<modulation>(input.take<uint8_t>() % 8), &scheme},
                                  1 + input.take<uint16_t>() % longest};
    frame_symbols frame;
    frame.header.resize(layout.header_symbols());
    bit_coder(layout.row_symbols())
        .encode(claimed.pack().data(), frame_header::size, frame_header::own_coding(),
                frame.header);
    frame.payload.assign(layout.payload_symbols({frame_header::own_coding(),
                                                 size_t{1} + input.take<uint8_t>() % 64}),
                         1);
    frame.plan = layout.plan(std::min(scheme.frame_version, newest_frame_version));
    const burst_levels levels = {std::vector<float>(layout.antennas(), 1), 10, {}};
    source.begin(frame, levels);
    auto piece = make_buffers(layout.antennas(), source.longest_piece());
    std::vector<gr_complex> samples;
    while (const size_t count = source.next(writing(piece).get()))
        samples.insert(samples.end(), piece[0].begin(), piece[0].begin() + count);
    // A pause, in which second attempts and the search for interference come due.
    samples.resize(samples.size() + 32 * input.take<uint8_t>());
    return samples;
}

void damage(std::vector<gr_complex>& samples, choices& input)
{
    const auto first = samples.begin() + input.take<uint16_t>() % (samples.size() + 1);
    const auto last =
        first + std::min<ptrdiff_t>(input.take<uint16_t>(), samples.end() - first);
    const auto value = input.take<gr_complex>();
    switch (input.take<uint8_t>() % 4) {
    case 0:
        samples.erase(first, last);
        break;
    case 1:
        std::fill(first, last, value);
        break;
    case 2:
        std::for_each(first, last, [&](gr_complex& x) { x *= value; });
        break;
    default:
        std::for_each(first, last, [&](gr_complex& x) { x += value; });
    }
}

struct link_ends {
    std::unique_ptr<waveform> layout;
    std::unique_ptr<modulator> source;
    std::unique_ptr<receiver> sink;
};

// Kept from input to input, as a radio's receiver is: FFT plans take far longer than a run.
link_ends& ends_for(size_t choice)
{
    static link_ends all[9];
    link_ends& ends = all[choice % 9];
    if (!ends.layout) {
        const code c = std::array{"siso", "G4", "G8"}[choice % 3];
        modem_config config;
        config.waveform = std::array{"sc", "ofdm", "dft-ofdm"}[choice % 9 / 3];
        ends.layout = waveform::make(c, config);
        ends.source = ends.layout->make_modulator();
        ends.sink = std::make_unique<receiver>(
            c, 2, config, [](const received_packet& packet, const auto&) {
                if (packet.payload.empty() || packet.payload.size() > limits::packet_bytes)
                    std::abort();
            });
    }
    return ends;
}

} // namespace
} // namespace gr::ostbc

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    using namespace gr::ostbc;
    choices input(data, size);
    link_ends& ends = ends_for(input.take<uint8_t>());
    ends.sink->restart();
    for (int burst = 0; burst < 3 && input.any_left(); burst++) {
        std::vector<gr_complex> clean = forge(*ends.layout, *ends.source, input);
        std::vector<gr_complex> hit = clean;
        for (int blows = input.take<uint8_t>() % 4; blows > 0; blows--)
            damage(hit, input);
        clean.resize(hit.size());
        const gr_complex* antennas[] = {hit.data(),
                                        input.take<uint8_t>() % 2 ? hit.data() : clean.data()};
        ends.sink->push(antennas, hit.size());
    }
    return 0;
}
