// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/frame_decoder.h"

#include "modem/receive/packet_report.h"
#include "modem/rescue/frame_rescue.h"

namespace gr::ostbc {

frame_decoder::frame_decoder(const waveform& layout, int rx_antennas)
    : d_layout(layout), d_rx_antennas(rx_antennas), d_reader(layout, rx_antennas)
{
}

frame_decoder::~frame_decoder() = default;

bool deserves_rescue(const captured_frame& frame)
{
    return !frame.hint.known || frame.hint.known->is_incomplete();
}

frame_rescue& frame_decoder::rescue()
{
    if (!d_rescue)
        d_rescue = std::make_unique<frame_rescue>(d_layout, d_rx_antennas, d_reader);
    return *d_rescue;
}

frame_header::verdict frame_decoder::read_header(captured_frame& frame)
{
    return d_reader.read_header(frame);
}

std::optional<frame_header::verdict> frame_decoder::rescue_header(frame_job& job)
{
    return rescue().read_header(job.frame, job.reading);
}

void frame_decoder::decode(frame_job& job, const sample_span* stream)
{
    captured_frame& frame = job.frame;
    job.has_packet = frame.is_synchronised;
    const bool is_whole = frame.is_synchronised && d_reader.read_payload(frame, job.reading);
    const bool is_unexplained =
        is_whole && frame.keeps_samples && d_reader.is_undersampled(frame);
    if (is_unexplained || (!is_whole && deserves_rescue(frame))) {
        if (stream)
            frame.complete_samples(*stream);
        if (is_whole)
            rescue().measure_fast_motion(frame, job.reading);
        else
            job.has_packet = rescue().read_payload(frame, job.reading);
    }
    if (job.has_packet)
        report_packet(d_layout, frame, job.reading, job.packet);
}

} // namespace gr::ostbc
