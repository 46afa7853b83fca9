// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/frame_decoder.h"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

namespace gr::ostbc {

//! Decodes frames on threads of its own, and gives them back in their order. One thread calls
//! it.
class decoder_pool
{
public:
    decoder_pool(const waveform& layout, int rx_antennas, int threads);
    ~decoder_pool();

    size_t pending() const { return d_queue.size(); }
    //! Jobs must be taken before the next is submitted.
    bool is_full() const;
    //! A job keeps the memory of its longest frame, so only a few may have held a long one.
    bool is_worth_reusing(const frame_job& job, size_t idle_jobs) const;

    void submit(std::unique_ptr<frame_job> job);

    //! The oldest job, if it is done or if \p wait is set. Throws what its decoder threw.
    std::unique_ptr<frame_job> take(bool wait);

private:
    struct entry {
        std::unique_ptr<frame_job> job;
        bool is_long;
        bool is_done = false;
        std::exception_ptr error = {};
    };

    size_t least_capacity() const;
    void work(frame_decoder& decoder);
    void stop();

    std::deque<frame_decoder> d_decoders;
    std::mutex d_mutex;
    std::condition_variable d_submitted;
    std::condition_variable d_finished;
    std::deque<entry> d_queue;
    size_t d_started = 0; //!< of the queue, from its front
    size_t d_long_frames = 0;
    bool d_stopping = false;
    std::vector<std::thread> d_threads;
};

} // namespace gr::ostbc
