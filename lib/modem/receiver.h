// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/decoder_pool.h"
#include "modem/diagnosis.h"
#include "modem/receive/front_end.h"
#include "modem/receive/synchroniser.h"
#include "modem/rescue/interference_search.h"

#include <functional>

namespace gr::ostbc {

//! Samples in, packets out: it leads frames through the stages. Its results depend neither on
//! how the samples are cut nor on the number of threads.
class receiver
{
public:
    //! Gets every frame with a sound header, and its equalised symbols, in their order and on
    //! the caller's thread.
    using handler = std::function<void(const received_packet&, const soft_symbols&)>;

    receiver(const code& c, int rx_antennas, const modem_config& config, handler deliver);

    void push(const gr_complex* const* in, size_t count);

    //! Frames that other threads are still decoding. With one thread there are none.
    size_t pending() const { return d_pool ? d_pool->pending() : 0; }
    //! Waits for the oldest of them, and delivers it.
    void deliver_next();
    //! For the end of the stream: delivers them all, and settles the counters.
    void finish();

    //! The next sample is at this time. Unless the count of samples agrees, that is a gap.
    void set_time(uint64_t whole_s, double fraction_s);
    //! The next sample does not follow on from the last.
    void restart();
    void set_sample_rate(double sample_rate);

    //! For an ideal receiver, before the burst's samples. \p start is where its padding ends.
    void expect(double start, std::shared_ptr<side_information> known);

    const waveform& layout() const { return *d_layout; }
    int antennas() const { return samples().antennas(); }
    const rx_counters& counters() const { return d_counters; }
    const loss_causes& causes() const { return d_causes; }

private:
    enum class step { first, second, count_failure };

    //! What is next to be done about a hint.
    struct attempt {
        int64_t due; //!< the sample that completes what it reads
        frame_hint hint;
        step next;
        bool counts = true; //!< as a lost frame, if it fails
        loss_evidence seen = {};
    };

    //! A frame and the synchroniser that follows it.
    struct lane {
        std::unique_ptr<synchroniser> follower;
        std::unique_ptr<frame_job> job;
    };

    const sample_span& samples() const { return d_front_end.samples(); }
    void schedule(attempt next);
    void follow_frames();
    void search_interference();
    bool is_worth_trying(const attempt& tried) const;
    void try_first(attempt tried);
    void try_again(const attempt& tried);
    void note_failure(const detection& found, const frame_reading& evidence);
    double confusion_reach(unsigned version) const;
    void drop_attempts();
    void count_failure(const attempt& failed);
    bool acquire(const frame_hint& hint);
    frame_header::verdict read_header(unsigned version);
    void accept(frame_header::verdict verdict);
    void keep_samples(captured_frame& frame, size_t lead_in);
    bool advance(int64_t limit);
    void finish_frame();
    void deliver(std::unique_ptr<frame_job> job);
    void count_loss(const loss_evidence& seen);
    std::unique_ptr<frame_job> fresh_job();

    std::unique_ptr<waveform> d_layout;
    handler d_deliver;
    bool d_is_ideal;
    double d_period; //!< of the preamble, in samples
    int64_t d_second_reach;
    front_end d_front_end;
    preamble_detector d_detector;
    interference_search d_search;
    frame_decoder d_decoder;
    std::vector<detection> d_detections;
    std::deque<attempt> d_attempts; //!< by `due`

    // The search goes on during a frame, so that one which was cut off cannot hide the next.
    lane d_current;
    lane d_spare;
    bool d_in_frame = false;
    double d_frame_end = -INFINITY;
    double d_last_failure = -INFINITY;

    std::vector<std::unique_ptr<frame_job>> d_free_jobs;
    stream_clock d_clock;
    int64_t d_last_restart = 0;
    rx_counters d_counters;
    loss_causes d_causes;
    std::unique_ptr<decoder_pool> d_pool; //!< last, so that its threads end first
};

} // namespace gr::ostbc
