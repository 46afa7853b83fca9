// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

namespace gr::ostbc {

//! Brings a USRP sink's reports to the port "async_msgs" of another block while it lives. The
//! sink sends them from a thread that outlasts the flowgraph, and that would end the process if
//! it came upon a subscriber that is gone.
class report_subscription
{
public:
    report_subscription(const basic_block_sptr& sink, const gr::basic_block& listener)
        : d_sink(sink), d_target(pmt::cons(listener.alias_pmt(), port()))
    {
        sink->message_port_sub(port(), d_target);
    }

    report_subscription(const report_subscription&) = delete;
    report_subscription& operator=(const report_subscription&) = delete;

    ~report_subscription()
    {
        if (const basic_block_sptr sink = d_sink.lock())
            sink->message_port_unsub(port(), d_target);
    }

    static pmt::pmt_t port() { return pmt::intern("async_msgs"); }

private:
    const std::weak_ptr<gr::basic_block> d_sink;
    const pmt::pmt_t d_target;
};

//! For a block that other threads wake, by a message or otherwise. They reach for its detail
//! with no lock, while a restart may be replacing that; so the old one must outlive the
//! replacement.
class detail_keeper
{
public:
    //! For start().
    void keep(const gr::block& block) { d_detail = block.detail(); }

private:
    block_detail_sptr d_detail;
};

//! For start(). A sink that ends tells its subscribers so, after they have ended themselves.
//! They would take that for the end of their next run.
inline void discard_old_end_notices(gr::basic_block& block)
{
    while (block.delete_head_nowait(pmt::intern("system"))) {
    }
}

} // namespace gr::ostbc
