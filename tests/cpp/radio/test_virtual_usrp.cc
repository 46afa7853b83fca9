// SPDX-License-Identifier: GPL-3.0-or-later
// The virtual USRP's timing, on a wall clock that the tests move by hand.
#include "blocks/burst_schedule.h"
#include "virtual_usrp/timeline.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>

namespace gr::ostbc::virtual_usrp {
namespace {

using event = timeline::event;
using kinds = std::vector<event::kind_t>;

//! One transmit port, and a tick per sample.
struct bench {
    explicit bench(const std::string& pace, const std::string& product = "none")
        : time(parse_settings({{"pace", pace},
                               {"product", product},
                               {"tx_channels", "1"},
                               {"master_clock_rate", "1M"},
                               {"tx_buffer", "5000"},
                               {"rx_buffer", "10000"}}))
    {
        time.open_tx({0});
    }

    void send(int64_t start, size_t count, bool ends_burst, int16_t value = 1000)
    {
        const std::vector<std::vector<wire_sample>> channels(
            1, std::vector<wire_sample>(count, value));
        time.send({channels, count, time.clock(0).time_at(start), ends_burst});
    }

    kinds events()
    {
        kinds seen;
        while (const auto next = time.next_event())
            seen.push_back(next->kind);
        return seen;
    }

    //! Up to now or the next hole, in the converter's units.
    std::vector<int> listen()
    {
        std::vector<int> heard;
        auto ports = make_buffers(1, 777);
        for (;;) {
            const auto run = time.take(ports[0].size(), ports);
            lost += run.lost;
            if (run.count == 0)
                return heard;
            for (size_t n = 0; n < run.count; n++)
                heard.push_back(std::lround(ports[0][n].real() * full_scale));
        }
    }

    timeline time;
    int64_t lost = 0;
};

TEST(virtual_usrp, bursts_are_heard_exactly_at_their_times)
{
    EXPECT_TRUE(rc::check([] {
        bench b("real");
        b.time.start_rx(0);
        std::vector<int> expected;
        const int bursts = *rc::gen::inRange(1, 8);
        for (int burst = 1; burst <= bursts; burst++) {
            expected.resize(expected.size() + *rc::gen::inRange(3, 300));
            const size_t length = *rc::gen::inRange(1, 300);
            b.send(expected.size(), length, true, burst);
            expected.resize(expected.size() + length, burst);
        }
        b.time.advance(expected.size());
        RC_ASSERT(b.listen() == expected);
        RC_ASSERT(b.events() == kinds(bursts, event::ack));
    }));
}

TEST(virtual_usrp, an_ack_waits_for_the_end_of_its_burst)
{
    bench b("real");
    b.send(100, 50, true);
    b.time.advance(149);
    EXPECT_EQ(b.events(), kinds());
    b.time.advance(1);
    EXPECT_EQ(b.events(), kinds{event::ack});
}

TEST(virtual_usrp, in_real_time_a_slow_host_underflows_and_is_then_late)
{
    bench b("real");
    b.time.start_rx(0);
    b.send(0, 100, false);
    b.time.advance(150);
    b.send(100, 100, true);
    b.send(300, 100, true);
    b.time.advance(250);
    EXPECT_EQ(b.events(), (kinds{event::underflow, event::late, event::ack}));
    const auto heard = b.listen();
    EXPECT_EQ(std::count(heard.begin(), heard.end(), 1000), 200);
}

//! As gr-uhd's sink words it.
pmt::pmt_t message_of(const event& e)
{
    const std::array codes = {"burst_ack", "underflow", "time_error"};
    pmt::pmt_t fields = pmt::make_dict();
    fields = pmt::dict_add(fields, pmt::mp("event_code"), pmt::list1(pmt::mp(codes[e.kind])));
    fields = pmt::dict_add(fields, pmt::mp("channel"), pmt::from_uint64(e.channel));
    fields = pmt::dict_add(
        fields, pmt::mp("time_spec"),
        pmt::cons(pmt::from_long(e.time / 1000000), pmt::from_double(e.time % 1000000 * 1e-6)));
    return pmt::cons(pmt::mp("uhd_async_msg"), fields);
}

TEST(virtual_usrp, however_the_host_stalls_only_whole_bursts_count_as_acknowledged)
{
    EXPECT_TRUE(rc::check([] {
        constexpr int bursts = 8, packets = 4, packet = 50, length = packets * packet, gap = 8;
        bench b("real", *rc::gen::element("none", "B210"));
        burst_reports reports(1, 1e6, gap * 1e-6);
        b.time.start_rx(0);
        for (int burst = 0; burst < bursts; burst++) {
            const int start = 30 + burst * (length + gap);
            const long double start_s = b.time.clock(0).time_at(start) * 1e-6L;
            reports.expect(start_s, start_s + length * 1e-6L);
            for (int n = 0; n < packets; n++) {
                b.time.advance(*rc::gen::inRange(0, 2 * packet));
                b.send(start + n * packet, packet, n == packets - 1, burst + 1);
            }
        }
        b.time.advance(3 * bursts * length);
        while (const auto next = b.time.next_event())
            reports.add(message_of(*next));
        const auto heard = b.listen();
        uint64_t whole = 0;
        for (int burst = 0; burst < bursts; burst++)
            whole += std::count(heard.begin(), heard.end(), burst + 1) == length;
        RC_ASSERT(reports.totals().acknowledged == whole);
        RC_ASSERT(reports.totals().late + reports.totals().underflows == bursts - whole);
    }));
}

//! A transmitter in real time, a millisecond at a step. It books bursts a lead ahead, its sink
//! passes them on as the radio has room, and it hears the reports 100 ms late at worst.
class transmitter_model
{
public:
    static constexpr int64_t step = 1000, lead = 100'000, packet = 1000;

    transmitter_model(const std::string& product, int64_t length, bool has_own_times)
        : d_radio("real", product), d_length(length), d_has_own_times(has_own_times)
    {
    }

    //! With \p sink_runs false, the sink's thread stands; with \p timer_runs false, the
    //! timer's.
    void run(int steps, bool timer_runs, bool sink_runs)
    {
        for (int n = 0; n < steps; n++) {
            d_radio.time.advance(step);
            const int64_t now = d_radio.time.now();
            while (timer_runs && now % lead == 0 && hear()) {
            }
            while (timer_runs && d_waiting.size() * packet < lead && book(now)) {
            }
            for (; sink_runs && !d_waiting.empty() && d_radio.time.has_room(packet);
                 d_waiting.pop_front())
                d_radio.send(d_waiting.front().start, d_waiting.front().count,
                             d_waiting.front().is_last);
        }
    }

    burst_schedule schedule{1, 1e6, lead * 1e-6, 0};

private:
    struct waiting {
        int64_t start, count;
        bool is_last;
    };

    long double seconds(int64_t world) { return d_radio.time.clock(0).time_at(world) * 1e-6L; }

    bool hear()
    {
        const auto next = d_radio.time.next_event();
        if (next)
            schedule.reports().add(message_of(*next));
        return next.has_value();
    }

    bool book(int64_t now)
    {
        burst_schedule::request burst = {static_cast<uint64_t>(d_length), std::nullopt, 48};
        if (d_has_own_times)
            burst.time_s = seconds(lead + d_length * schedule.counters().bursts);
        const auto place = schedule.propose(burst, seconds(now));
        if (place.start_s > seconds(now + lead + 1))
            return false;
        schedule.book(burst, place);
        const int64_t start = d_radio.time.clock(0).world_at(std::llround(place.start_s * 1e6));
        const int64_t length = place.is_hopeless ? 0 : d_length - place.skipped;
        for (int64_t sent = 0; sent < length; sent += packet)
            d_waiting.push_back(
                {start + sent, std::min(packet, length - sent), sent + packet >= length});
        return true;
    }

    bench d_radio;
    const int64_t d_length;
    const bool d_has_own_times;
    std::deque<waiting> d_waiting;
};

TEST(burst_schedule, within_a_second_of_a_stall_no_burst_is_late_any_more)
{
    EXPECT_TRUE(rc::check([] {
        transmitter_model tx(*rc::gen::element("none", "B210"), *rc::gen::inRange(500, 30'000),
                             *rc::gen::arbitrary<bool>());
        tx.run(*rc::gen::inRange(400, 500), true, true);
        RC_ASSERT(tx.schedule.counters().late == 0U);
        RC_ASSERT(tx.schedule.counters().acknowledged > 0U);
        tx.run(*rc::gen::inRange(1, 400), *rc::gen::arbitrary<bool>(), false);
        tx.run(1000, true, true);
        const burst_counters before = tx.schedule.counters();
        tx.run(500, true, true);
        const burst_counters after = tx.schedule.counters();
        RC_ASSERT(after.late + after.underflows == before.late + before.underflows);
        RC_ASSERT(after.acknowledged >= before.acknowledged + 10);
    }));
}

TEST(virtual_usrp, in_real_time_a_full_buffer_is_delivered_and_then_time_jumps)
{
    // UHD starts an RFNoC radio again 50 ms after an overflow.
    for (const auto& [product, restart] : {std::pair{"B210", 0}, std::pair{"none", 50000}}) {
        bench b("real", product);
        b.time.start_rx(0);
        b.time.advance(25000);
        EXPECT_EQ(b.listen().size(), 10000);
        EXPECT_EQ(b.lost, 15000 + restart);
        b.time.advance(restart + 10);
        EXPECT_EQ(b.listen().size(), 10);
    }
}

TEST(virtual_usrp, the_waiting_clock_neither_underflows_nor_overflows)
{
    bench b("host");
    b.time.start_rx(0);
    b.send(0, 100, false);
    b.time.advance(1e6);
    EXPECT_EQ(b.time.now(), 100);
    b.send(100, 100, true);
    b.time.advance(1e6);
    EXPECT_EQ(b.listen().size(), 10000);
    EXPECT_EQ(b.lost, 0);
    EXPECT_EQ(b.events(), kinds{event::ack});
}

TEST(virtual_usrp, the_waiting_clock_excuses_a_slow_host_but_not_bursts_that_touch)
{
    bench b("host");
    b.time.advance(1000);
    b.send(100, 100, true);
    b.send(203, 100, true);
    b.send(303, 100, true);
    b.time.advance(1000);
    EXPECT_EQ(b.events(), (kinds{event::ack, event::ack, event::late}));
}

TEST(virtual_usrp, a_full_transmit_buffer_holds_the_host_back)
{
    bench b("real");
    b.send(100000, 4000, true);
    EXPECT_TRUE(b.time.has_room(1000));
    EXPECT_FALSE(b.time.has_room(1001));
    b.time.advance(100500);
    EXPECT_TRUE(b.time.has_room(1500));
}

TEST(virtual_usrp, a_b210s_channels_share_its_usb_frames)
{
    timeline time(parse_settings({{"product", "B210"}}));
    time.open_tx({0, 1});
    EXPECT_TRUE(time.has_room(16 * 2040 / 2));
    EXPECT_FALSE(time.has_room(16 * 2040 / 2 + 1));
}

TEST(virtual_usrp, before_rfnoc_a_report_names_the_hardware_and_not_the_channel)
{
    for (const auto& [product, index] : {std::pair{"B210", 1}, std::pair{"X310", 0}}) {
        timeline time(parse_settings({{"product", product}}));
        time.open_tx({1});
        time.send({{std::vector<wire_sample>(10)}, 10, std::nullopt, true});
        time.advance(1e6);
        EXPECT_EQ(time.next_event().value().channel, index);
    }
}

TEST(virtual_usrp, the_channels_of_an_untimed_burst_start_apart)
{
    timeline time(parse_settings({{"product", "N210"}, {"mboards", "2"}}));
    time.clock(1).follow(time.clock(0));
    time.open_tx({0, 1});
    time.send({std::vector(2, std::vector<wire_sample>(10)), 10, std::nullopt, true});
    time.advance(1e6);
    const int64_t first = time.next_event().value().time;
    // 363 samples of 32 bits on gigabit Ethernet, in ticks of 10 ns.
    EXPECT_EQ(time.next_event().value().time - first, 1162);
}

TEST(virtual_usrp, at_the_edge_that_sets_its_time_only_an_n210_latches_the_old_one)
{
    for (const std::string product : {"N210", "X310"}) {
        timeline time(parse_settings({{"product", product}}));
        const auto second = static_cast<int64_t>(time.tick_rate());
        time.clock(0).set_time_at_next_pps(0);
        time.advance(second);
        EXPECT_EQ(time.clock(0).last_pps() == 0, product == "X310");
        time.advance(second);
        EXPECT_EQ(time.clock(0).last_pps(), second);
    }
}

TEST(virtual_usrp, only_a_shared_pps_brings_boards_in_step)
{
    for (const bool shared : {false, true}) {
        timeline time(parse_settings({{"mboards", "2"}, {"master_clock_rate", "1M"}}));
        time.advance(500000);
        for (const int board : {0, 1}) {
            time.clock(board).use_shared_pps(shared);
            time.clock(board).set_time_at_next_pps(0);
        }
        time.advance(1000000);
        EXPECT_EQ(time.clock(0).time_at(time.now()), 500000);
        EXPECT_EQ(time.clock(0).last_pps(), time.clock(1).last_pps());
        EXPECT_EQ(time.clock(1).time_at(time.now()) == 500000, shared);
    }
}

} // namespace
} // namespace gr::ostbc::virtual_usrp
