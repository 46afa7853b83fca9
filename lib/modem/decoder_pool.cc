// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/decoder_pool.h"

namespace gr::ostbc {
namespace {

// A frame that needs a second pass takes several times as long, and holds up those behind it.
constexpr size_t frames_per_thread = 4;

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

bool decoder_pool::is_full() const { return pending() >= frames_per_thread * d_threads.size(); }

void decoder_pool::submit(std::unique_ptr<frame_job> job)
{
    {
        const std::lock_guard lock(d_mutex);
        d_queue.push_back({std::move(job)});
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
