// SPDX-License-Identifier: GPL-3.0-or-later
// The virtual USRP's timing, on a wall clock that the tests move by hand.
#include "blocks/burst_reports.h"
#include "virtual_usrp/timeline.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>

namespace gr::ostbc::virtual_usrp {
namespace {

using event = timeline::event;
using kinds = std::vector<event::kind_t>;

//! One transmit port, and a tick per sample.
struct bench {
    explicit bench(const std::string& pace)
        : time(parse_settings({{"pace", pace},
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
            expected.resize(expected.size() + *rc::gen::inRange(0, 300));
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
        constexpr int bursts = 8, packets = 4, packet = 50, length = packets * packet;
        bench b("real");
        burst_reports reports(1, 1e6);
        b.time.start_rx(0);
        for (int burst = 0; burst < bursts; burst++) {
            const int start = 30 + burst * length;
            reports.expect(b.time.clock(0).time_at(start + length) * 1e-6L, length * 1e-6);
            for (int n = 0; n < packets; n++) {
                b.time.advance(*rc::gen::inRange(0, 2 * packet));
                b.send(start + n * packet, packet, n == packets - 1, burst + 1);
            }
        }
        b.time.advance(bursts * length + 30);
        while (const auto next = b.time.next_event())
            reports.add(message_of(*next));
        const auto heard = b.listen();
        uint64_t whole = 0;
        for (int burst = 0; burst < bursts; burst++)
            whole += std::count(heard.begin(), heard.end(), burst + 1) == length;
        RC_ASSERT(reports.totals().acknowledged == whole);
    }));
}

TEST(virtual_usrp, in_real_time_a_full_buffer_is_delivered_and_then_time_jumps)
{
    bench b("real");
    b.time.start_rx(0);
    b.time.advance(25000);
    EXPECT_EQ(b.listen().size(), 10000);
    EXPECT_EQ(b.lost, 15000);
    b.time.advance(10);
    EXPECT_EQ(b.listen().size(), 10);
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

TEST(virtual_usrp, the_waiting_clock_excuses_a_slow_host_but_not_overlapping_bursts)
{
    bench b("host");
    b.time.advance(1000);
    b.send(100, 100, true);
    b.send(200, 100, true);
    b.send(250, 100, true);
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
