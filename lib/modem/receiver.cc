// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receiver.h"

#include "modem/receive/channel_estimator.h"
#include "modem/sequences.h"
#include "support/require.h"

#include <utility>

namespace gr::ostbc {
namespace {

// A frame keeps its samples for a second pass up to this many over all antennas: 32 MiB.
constexpr size_t most_kept_samples = 1 << 22;
// Two detections of one preamble, or a frame's end and its estimate, are no further apart.
constexpr double timing_slack_periods = 2;
// The sample clocks of two radios differ by no more.
constexpr double most_clock_offset = 1e-4;

int checked_antennas(int rx_antennas)
{
    require_range("rx_antennas", rx_antennas, 1, limits::packet_rx_antennas);
    return rx_antennas;
}

//! Samples that are kept before a burst's lead-in.
size_t kept_margin(const waveform& layout)
{
    return std::max(layout.look_back(), conditioner::margin(layout));
}

size_t history(const waveform& layout)
{
    return interference_search::lag(layout) + layout.lead_in_samples(newest_frame_version) +
           kept_margin(layout) + layout.look_back();
}

} // namespace

receiver::receiver(const code& c, int rx_antennas, const modem_config& config, handler deliver)
    : d_layout(waveform::make(c, config)), d_deliver(std::move(deliver)),
      d_is_ideal(config.ideal), d_period(d_layout->preamble_shape().samples()),
      d_second_reach(d_layout->header_reach(newest_frame_version)),
      d_front_end(checked_antennas(rx_antennas), history(*d_layout)),
      d_detector(d_layout->preamble_shape(), rx_antennas, front_end::chunk),
      d_search(*d_layout, rx_antennas), d_decoder(*d_layout, rx_antennas)
{
    require_range("threads", config.threads, 1, 64);
    for (lane* each : {&d_current, &d_spare})
        *each = {d_layout->make_synchroniser(rx_antennas), fresh_job()};
    set_sample_rate(config.sample_rate);
    d_counters.level_dbfs.assign(rx_antennas, power_to_db(0));
    if (config.threads > 1)
        d_pool = std::make_unique<decoder_pool>(*d_layout, rx_antennas, config.threads);
}

void receiver::set_sample_rate(double sample_rate)
{
    require_range("sample_rate", sample_rate, 1e-3, 1e12);
    d_clock.rate = sample_rate;
}

void receiver::set_time(uint64_t whole_s, double fraction_s)
{
    const double elapsed_s =
        static_cast<int64_t>(whole_s - d_clock.whole_s) + (fraction_s - d_clock.fraction_s);
    const double lost = elapsed_s * d_clock.rate - (samples().end() - d_clock.sample);
    if (!(std::abs(lost) < 0.5))
        restart();
    d_clock = {samples().end(), whole_s, fraction_s, d_clock.rate};
}

void receiver::restart()
{
    // A start and the time tag that follows it are one gap.
    d_counters.restarts += std::exchange(d_last_restart, samples().end()) != samples().end();
    d_counters.cut_off += std::exchange(d_in_frame, false);
    drop_attempts();
    d_frame_end = -INFINITY;
    d_search.restart(samples().end());
}

void receiver::finish()
{
    drop_attempts();
    while (pending() > 0)
        deliver_next();
}

void receiver::drop_attempts()
{
    for (const attempt& dropped : d_attempts)
        if (dropped.next == step::count_failure)
            count_failure(dropped);
    d_attempts.clear();
}

void receiver::expect(double start, std::shared_ptr<side_information> known)
{
    if (!d_is_ideal || !(start >= samples().end() - 1))
        return;
    // It is not told the frame's version, and so where the last nine periods are.
    const double stretch = known->known_link().step;
    for (unsigned version = 1; version <= newest_frame_version; version++) {
        const double own =
            start + (d_layout->lead_in_samples(version) + d_layout->tuning_delay()) / stretch;
        const detection found = {own, known->known_link().cfo_cycles, INFINITY, version > 1};
        schedule({std::llround(own + d_layout->header_reach(1)),
                  {found, known},
                  step::first,
                  version == newest_frame_version});
    }
}

void receiver::schedule(attempt next)
{
    const auto later =
        std::upper_bound(d_attempts.begin(), d_attempts.end(), next.due,
                         [](int64_t due, const attempt& other) { return due < other.due; });
    d_attempts.insert(later, std::move(next));
}

void receiver::push(const gr_complex* const* in, size_t count)
{
    for (size_t first = 0; first < count; first += front_end::chunk) {
        const size_t part = std::min(front_end::chunk, count - first);
        // Most frames are over, and need no second pass, before their samples would be lost.
        if (d_in_frame && d_current.job->frame.keeps_samples && d_front_end.would_forget(part))
            d_current.job->frame.samples.extend(samples(), samples().end());
        d_front_end.admit(advanced<const gr_complex>(in, antennas(), first).get(), part,
                          d_counters);
        d_detections.clear();
        if (!d_is_ideal)
            d_detector.scan(samples(), samples().end(), d_detections);
        for (const detection& found : d_detections)
            schedule(
                {std::llround(found.start + d_layout->header_reach(1)), {found}, step::first});
        follow_frames();
    }
    while (auto job = d_pool ? d_pool->take(false) : nullptr)
        deliver(std::move(job));
}

// Events are taken in the order of the samples that complete them.
void receiver::follow_frames()
{
    for (;;) {
        const int64_t next_attempt = d_attempts.empty() ? INT64_MAX : d_attempts.front().due;
        const int64_t next = d_is_ideal ? next_attempt : std::min(next_attempt, d_search.due());
        if (d_in_frame && advance(std::min(next, samples().end())))
            finish_frame();
        if (next > samples().end())
            return;
        if (next != next_attempt) {
            search_interference();
            continue;
        }
        attempt tried = std::move(d_attempts.front());
        d_attempts.pop_front();
        if (!is_worth_trying(tried))
            continue;
        if (tried.next == step::first) {
            try_first(std::move(tried));
        } else if (tried.next == step::second) {
            try_again(tried);
        } else {
            count_failure(tried);
        }
    }
}

void receiver::search_interference()
{
    const int64_t now = d_search.due();
    d_detections.clear();
    const interferer found = d_search.step(samples(), d_detections);
    if (d_detections.empty())
        d_causes.add_pause(found, d_clock.rate);
    std::sort(d_detections.begin(), d_detections.end(),
              [](const detection& a, const detection& b) { return a.margin > b.margin; });
    for (const detection& preamble : d_detections)
        schedule({now, {preamble}, step::second});
}

bool receiver::is_worth_trying(const attempt& tried) const
{
    const detection& own = tried.hint.found;
    if (tried.next == step::count_failure)
        return true;
    // Unlike noise, a payload can be the same on all antennas, and so passes the threshold more
    // easily.
    if (own.start < d_frame_end &&
        (own.margin <= antennas() || tried.next != step::first || d_is_ideal))
        return false;
    // The search for interference comes late, and may find what has already failed.
    if (tried.next == step::second && std::abs(own.start - d_last_failure) < d_period)
        return false;
    // Only peaks that are known by now however the samples are cut may count.
    const double latest =
        std::min<double>(own.start + preamble_periods * d_period,
                         tried.due - static_cast<int64_t>(d_detector.latency()));
    return std::none_of(d_attempts.begin(), d_attempts.end(), [&](const attempt& other) {
        const detection& peak = other.hint.found;
        return peak.start > own.start && peak.start <= latest && peak.margin > 2 * own.margin;
    });
}

bool receiver::acquire(const frame_hint& hint)
{
    captured_frame& frame = d_spare.job->frame;
    frame.hint = hint;
    return frame.is_synchronised = d_spare.follower->acquire(samples(), frame);
}

frame_header::verdict receiver::read_header(unsigned version)
{
    captured_frame& frame = d_spare.job->frame;
    frame.plan = d_layout->plan(version);
    d_spare.follower->capture_header(samples(), frame);
    return d_decoder.read_header(frame);
}

void receiver::try_first(attempt tried)
{
    if (acquire(tried.hint))
        if (const auto verdict = read_header(1); verdict != frame_header::verdict::corrupt)
            return accept(verdict);
    // Inside another frame, that is far more likely its payload than a lost frame.
    if (tried.hint.found.start < d_frame_end)
        return;
    tried.due = std::llround(tried.hint.found.start) + d_second_reach;
    tried.next = step::second;
    schedule(std::move(tried));
}

void receiver::try_again(const attempt& tried)
{
    frame_job& job = *d_spare.job;
    captured_frame& frame = job.frame;
    std::optional<frame_header::verdict> verdict;
    job.reading.disturbance = {};
    job.reading.motion = {};
    if (acquire(tried.hint)) {
        verdict = read_header(newest_frame_version);
        if (verdict == frame_header::verdict::corrupt && frame.is_doubtful)
            verdict.reset();
    }
    if (verdict.value_or(frame_header::verdict::corrupt) == frame_header::verdict::corrupt &&
        deserves_rescue(frame)) {
        keep_samples(frame, d_layout->lead_in_samples(newest_frame_version));
        frame.samples.extend(samples(), std::llround(frame.hint.found.start) +
                                            d_layout->header_reach(newest_frame_version));
        verdict = d_decoder.rescue_header(job);
    }
    if (!verdict)
        return;
    if (*verdict != frame_header::verdict::corrupt)
        return accept(*verdict);
    if (tried.counts)
        note_failure(frame.hint.found, job.reading);
}

// It may yet prove to be a sidelobe, or noise whose header fell on the next burst. So it is not
// counted before that burst would be known.
void receiver::note_failure(const detection& found, const frame_reading& evidence)
{
    const loss_evidence seen = {evidence.disturbance, evidence.motion, true};
    for (attempt& other : d_attempts)
        if (other.next == step::count_failure &&
            std::abs(found.start - other.hint.found.start) < confusion_reach(1)) {
            if (found.margin > other.hint.found.margin) {
                other.hint.found = found;
                other.seen = seen;
            }
            return;
        }
    const double peak = found.start + confusion_reach(newest_frame_version);
    const bool is_hidden = evidence.disturbance.what != interferer::kind::none;
    const int64_t wait = is_hidden ? interference_search::lag(*d_layout) : d_second_reach;
    schedule({std::llround(peak) + wait, {found}, step::count_failure, true, seen});
}

//! No other whole frame can start so shortly before the last nine periods of one of \p version.
double receiver::confusion_reach(unsigned version) const
{
    return d_layout->lead_in_samples(version) + d_layout->header_reach(1);
}

void receiver::count_failure(const attempt& failed)
{
    d_counters.detections++;
    d_counters.failed_headers++;
    d_last_failure = failed.hint.found.start;
    count_loss(failed.seen);
}

//! Takes up the spare lane's frame, whose header passed its CRC.
void receiver::accept(frame_header::verdict verdict)
{
    captured_frame& frame = d_spare.job->frame;
    const double start = frame.hint.found.start;
    const unsigned version =
        verdict == frame_header::verdict::sound ? frame.header.version() : 1;
    d_attempts.erase(std::remove_if(d_attempts.begin(), d_attempts.end(),
                                    [&](const attempt& other) {
                                        return other.next == step::count_failure &&
                                               other.hint.found.start >
                                                   start - confusion_reach(version);
                                    }),
                     d_attempts.end());
    d_counters.detections++;
    if (verdict == frame_header::verdict::newer) {
        d_counters.newer_frames++;
        d_search.skip_to(std::llround(start + preamble_periods * d_period));
        return;
    }
    frame.plan = d_layout->plan(frame.header);
    frame.clock = d_clock;
    const size_t lead_in = d_layout->lead_in_samples(frame.plan.version);
    const size_t length = d_layout->burst_samples(frame.plan) - lead_in;
    const bool keeps_samples = length * antennas() <= most_kept_samples;
    if (!keeps_samples && !frame.is_synchronised) {
        d_counters.failed_crcs++;
        return count_loss({d_spare.job->reading.disturbance});
    }
    d_counters.cut_off += std::exchange(d_in_frame, true);
    frame.keeps_samples = keeps_samples;
    keep_samples(frame, lead_in);
    d_frame_end = start + length - timing_slack_periods * d_period;
    d_search.skip_to(std::llround(d_frame_end));
    std::swap(d_current, d_spare);
}

void receiver::keep_samples(captured_frame& frame, size_t lead_in)
{
    frame.samples.restart(std::llround(frame.hint.found.start) - lead_in -
                          kept_margin(*d_layout));
}

//! Takes the current frame's samples before \p limit. True once it has them all.
bool receiver::advance(int64_t limit)
{
    captured_frame& frame = d_current.job->frame;
    if (frame.is_synchronised) {
        const bool is_whole = d_current.follower->capture_payload(samples(), limit, frame);
        frame.end = d_current.follower->end();
        return is_whole;
    }
    const double start = frame.hint.found.start;
    const double length = d_frame_end + timing_slack_periods * d_period - start;
    frame.end =
        std::llround(start - d_layout->tuning_delay() + length * (1 + most_clock_offset));
    return frame.end <= limit;
}

void receiver::finish_frame()
{
    d_in_frame = false;
    if (!d_pool) {
        d_decoder.decode(*d_current.job, &samples());
        return deliver(std::exchange(d_current.job, fresh_job()));
    }
    d_current.job->frame.complete_samples(samples());
    while (d_pool->is_full())
        deliver_next();
    d_pool->submit(std::exchange(d_current.job, fresh_job()));
}

void receiver::deliver_next() { deliver(d_pool->take(true)); }

void receiver::deliver(std::unique_ptr<frame_job> job)
{
    const received_packet& packet = job->packet;
    if (job->has_packet && packet.crc_ok) {
        d_counters.packets++;
        d_counters.rescued += packet.rescued;
        d_counters.bytes += packet.payload.size();
    } else {
        d_counters.failed_crcs++;
        count_loss({job->reading.disturbance, job->reading.motion});
    }
    if (job->has_packet)
        d_deliver(packet, job->reading.symbols);
    job->frame.hint = {};
    if (!d_pool || d_pool->is_worth_reusing(*job, d_free_jobs.size()))
        d_free_jobs.push_back(std::move(job));
}

void receiver::count_loss(const loss_evidence& seen)
{
    const double slot_samples = d_layout->slot_centre(1) - d_layout->slot_centre(0);
    // The single carrier's codewords are so short that its pilots set the limit.
    const double slots =
        d_layout->row_symbols() > 1 ? d_layout->slots() : d_layout->plan(1).run_slots();
    d_causes.add_lost_frame(seen, slots * slot_samples, d_clock.rate);
}

std::unique_ptr<frame_job> receiver::fresh_job()
{
    if (d_free_jobs.empty())
        return std::make_unique<frame_job>(antennas());
    auto job = std::move(d_free_jobs.back());
    d_free_jobs.pop_back();
    return job;
}

} // namespace gr::ostbc
