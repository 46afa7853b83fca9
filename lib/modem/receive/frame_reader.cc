// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receive/frame_reader.h"

#include "modem/vector_math.h"

namespace gr::ostbc {
namespace {

// A fast channel is looked up this often between two pilots, which leaves the steps 12 dB
// below the change over the run.
constexpr size_t steps_per_run = 4;

double middle_slot(const frame_plan& plan, size_t codeword, size_t count)
{
    return plan.slot_of(codeword) + (count * plan.codeword_slots - 1) / 2.0;
}

} // namespace

frame_reader::frame_reader(const waveform& layout, int rx_antennas)
    : d_layout(layout), d_pilots(layout, rx_antennas), d_combiner(layout, rx_antennas),
      d_coder(layout.row_symbols()), d_meter(rx_antennas, layout.antennas()),
      d_channel(layout.row_symbols() * rx_antennas * layout.antennas()),
      d_ramp(layout.row_symbols())
{
}

channel_estimator& frame_reader::estimator_of(const captured_frame& frame)
{
    if (frame.hint.known)
        return *frame.hint.known;
    return d_pilots;
}

void frame_reader::combine(const captured_frame& frame, size_t codeword, size_t count,
                           gr_complex* x, float* gain)
{
    const frame_plan& plan = frame.plan;
    d_combiner.combine(reading(frame.slots, plan.slot_of(codeword) * plan.carriers).get(),
                       count, x, gain);
    d_combiner.despread(x, gain, count * plan.codeword_symbols);
}

frame_header::verdict frame_reader::read_header(captured_frame& frame)
{
    const frame_plan& plan = frame.plan;
    channel_estimator& estimator = estimator_of(frame);
    estimator.fit(frame);
    estimator.response(middle_slot(plan, 0, plan.header_codewords), d_channel.data());
    d_combiner.set_channel(d_channel.data(), frame_header::own_coding().points);
    d_header.resize(plan.header_codewords * plan.codeword_symbols);
    combine(frame, 0, plan.header_codewords, d_header.x.data(), d_header.gain.data());
    return decode_header(d_header, frame);
}

frame_header::verdict frame_reader::decode_header(soft_symbols& symbols, captured_frame& frame)
{
    merge_copies(symbols, d_layout.header_copies(frame.plan.version));
    frame_header::bytes packed;
    d_coder.decode(symbols, frame_header::own_coding(), packed.data(), packed.size());
    return frame.header.unpack(packed);
}

bool frame_reader::read_payload(const captured_frame& frame, frame_reading& reading)
{
    using motion = channel_estimator::motion;
    const frame_plan& plan = frame.plan;
    channel_estimator& estimator = estimator_of(frame);
    const motion pace = estimator.fit(frame);
    d_meter.restart(plan.carriers);
    const size_t step = ceil_div(plan.run_codewords, pace == motion::fast ? steps_per_run : 1);
    // After the last pilot of a row, the estimate of that row stands still.
    const double last_metered = plan.slots() - d_layout.row_spacing(plan) / 2;
    soft_symbols& symbols = reading.symbols;
    symbols.resize(plan.payload_codewords * plan.codeword_symbols);
    for (size_t done = 0; done < plan.payload_codewords;) {
        const size_t codeword = plan.header_codewords + done;
        const size_t count = std::min(step, plan.adjacent_codewords(codeword));
        if (done == 0 || pace != motion::still) {
            const double slot = middle_slot(plan, codeword, count);
            estimator.response(slot, d_channel.data());
            d_combiner.set_channel(d_channel.data(), frame.header.payload_coding.points);
            if (done % plan.run_codewords == 0 && slot < last_metered)
                d_meter.add(d_layout.slot_centre(slot), d_channel.data());
        }
        const size_t first = done * plan.codeword_symbols;
        combine(frame, codeword, count, &symbols.x[first], &symbols.gain[first]);
        done += count;
    }
    measure(frame, estimator, reading);
    return decode_payload(frame, reading);
}

bool frame_reader::decode_payload(const captured_frame& frame, frame_reading& reading)
{
    reading.payload.resize(frame.header.payload_bytes + checksum_bytes);
    d_coder.decode(reading.symbols, frame.header.payload_coding, reading.payload.data(),
                   reading.payload.size());
    return reading.crc_ok = strip_checksum(reading.payload);
}

void frame_reader::measure(const captured_frame& frame, channel_estimator& estimator,
                           frame_reading& reading)
{
    const carrier_grid& grid = d_layout.grid();
    estimator.response(frame.plan.header_slot / 2.0, d_channel.data());

    // The arrival is the echoes' centre of power, and the response is relative to it.
    gr_complex slope = 0;
    const size_t below = grid.centre();
    for (size_t first = 0; below && first < d_channel.size(); first += grid.carriers)
        slope += inner(&d_channel[first + 1], &d_channel[first], below - 1) +
                 inner(&d_channel[first + below + 1], &d_channel[first + below],
                       grid.carriers - below - 1);
    const double delay =
        below && std::isnormal(std::norm(slope)) ? -cycles_of(slope) / grid.spacing : 0;
    for (size_t k = 0; k < grid.carriers; k++)
        d_ramp[k] = turn(grid.frequency(k) * delay);

    reading.response.resize(d_channel.size());
    reading.noise_power.resize(frame.rx_antennas());
    size_t at = 0;
    for (int r = 0; r < frame.rx_antennas(); r++) {
        const float gain = frame.tuning.gain[r];
        const float noise_amplitude = gain > 0 ? 1 / gain : 0;
        reading.noise_power[r] = std::pow(noise_amplitude, 2);
        for (int t = 0; t < d_layout.antennas(); t++)
            for (size_t k = 0; k < grid.carriers; k++, at++)
                reading.response[at] = d_channel[at] * d_ramp[k] * noise_amplitude;
    }
    reading.arrival = frame.tuning.start + delay - d_layout.tuning_delay();
    reading.cfo_cycles = frame.cfo_cycles;
    d_meter.read(reading.motion);
    reading.disturbance = {};
    reading.is_rescued = false;
}

} // namespace gr::ostbc
