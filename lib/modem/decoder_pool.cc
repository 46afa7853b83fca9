// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/decoder_pool.h"

namespace gr::ostbc {
namespace {

constexpr size_t frames_per_thread = 4;
// A frame that needs a second pass takes some fifteen times as long, and holds up those behind
// it. So that the other threads have work meanwhile, more may wait if all are short.
constexpr size_t further_short_frames = 96;
// Over all antennas. Such a job takes about a megabyte.
constexpr size_t most_short_symbols = 1 << 15;

bool is_long(const frame_job& job)
{
    const captured_frame& frame = job.frame;
    return frame.plan.slots() * frame.plan.carriers * frame.rx_antennas() > most_short_symbols;
}

} // namespace

decoder_pool::decoder_pool(const waveform& layout, int rx_antennas, int threads)
{
    try {
        for (int n = 0; n < threads; n++)
            d_threads.emplace_back([this, &decoder = d_decoders.emplace_back(
                                              layout, rx_antennas)] { work(decoder); });
    } catch (...) {
        stop();
        throw;
    }
}

decoder_pool::~decoder_pool() { stop(); }

void decoder_pool::stop()
{
    {
        const std::lock_guard lock(d_mutex);
        d_stopping = true;
    }
    d_submitted.notify_all();
    for (std::thread& thread : d_threads)
        thread.join();
}

size_t decoder_pool::least_capacity() const { return frames_per_thread * d_threads.size(); }

bool decoder_pool::is_full() const
{
    return pending() >= least_capacity() + (d_long_frames > 0 ? 0 : further_short_frames);
}

bool decoder_pool::is_worth_reusing(const frame_job& job, size_t idle_jobs) const
{
    return !is_long(job) || pending() + idle_jobs < least_capacity();
}

void decoder_pool::submit(std::unique_ptr<frame_job> job)
{
    const bool is_long_frame = is_long(*job);
    d_long_frames += is_long_frame;
    {
        const std::lock_guard lock(d_mutex);
        d_queue.push_back({std::move(job), is_long_frame});
    }
    d_submitted.notify_one();
}

std::unique_ptr<frame_job> decoder_pool::take(bool wait)
{
    if (d_queue.empty())
        return nullptr;
    std::unique_lock lock(d_mutex);
    d_finished.wait(lock, [&] { return d_queue.front().is_done || !wait; });
    if (!d_queue.front().is_done)
        return nullptr;
    entry oldest = std::move(d_queue.front());
    d_queue.pop_front();
    d_started--;
    d_long_frames -= oldest.is_long;
    if (oldest.error)
        std::rethrow_exception(oldest.error);
    return std::move(oldest.job);
}

void decoder_pool::work(frame_decoder& decoder)
{
    std::unique_lock lock(d_mutex);
    for (;;) {
        d_submitted.wait(lock, [&] { return d_stopping || d_started < d_queue.size(); });
        if (d_stopping)
            return;
        // A deque keeps its entries in place while others come and go at its ends.
        entry& own = d_queue[d_started++];
        lock.unlock();
        try {
            decoder.decode(*own.job);
        } catch (...) {
            own.error = std::current_exception();
        }
        lock.lock();
        own.is_done = true;
        d_finished.notify_one();
    }
}

} // namespace gr::ostbc
