// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/subscription.h"
#include "transport/bytes.h"

#include <gnuradio/block.h>

#include <condition_variable>
#include <mutex>
#include <optional>
#include <thread>

namespace gr::ostbc {

//! A block of PDUs that must also act when no message comes, which the scheduler cannot do.
class timed_message_block : virtual public gr::block
{
public:
    bool start() override
    {
        d_keeper.keep(*this);
        d_is_stopping = false;
        d_thread = std::thread([this] { run(); });
        return true;
    }

    bool stop() override
    {
        {
            const std::lock_guard lock(d_mutex);
            d_is_stopping = true;
        }
        d_wake.notify_one();
        if (d_thread.joinable())
            d_thread.join();
        return true;
    }

protected:
    static double now_s()
    {
        const auto since = std::chrono::steady_clock::now().time_since_epoch();
        return std::chrono::duration<double>(since).count();
    }

    static std::optional<transport::byte_view> bytes_in(const pmt::pmt_t& pdu)
    {
        if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu)))
            return std::nullopt;
        size_t size = pmt::length(pmt::cdr(pdu));
        return transport::byte_view(
            size ? pmt::u8vector_elements(pmt::cdr(pdu), size) : nullptr, size);
    }

    void publish(const pmt::pmt_t& port, transport::byte_view data)
    {
        message_port_pub(port,
                         pmt::cons(pmt::make_dict(), pmt::init_u8vector(data.size, data.data)));
    }

    //! Calls \p on_end, in place of ending, when a block that feeds this one has ended. All
    //! that it sent to \p port has then gone to \p on_message, which the scheduler does not
    //! ensure.
    void add_input(const pmt::pmt_t& port, const std::function<void(pmt::pmt_t)>& on_message,
                   const std::function<void()>& on_end)
    {
        message_port_register_in(port);
        set_msg_handler(port, on_message);
        set_msg_handler(d_system_port, [=](const pmt::pmt_t& message) {
            if (message == d_own_end || !pmt::equal(message, d_own_end))
                return system_handler(message);
            while (const pmt::pmt_t waiting = delete_head_nowait(port))
                on_message(waiting);
            on_end();
        });
    }

    //! Ends this block, and so those that it feeds.
    void end() { _post(d_system_port, d_own_end); }

    //! Called with d_mutex held. \return the seconds until it should be called again
    virtual double on_time() = 0;
    void wake() { d_wake.notify_one(); }

    mutable std::mutex d_mutex;

private:
    void run()
    {
        std::unique_lock lock(d_mutex);
        try {
            while (!d_is_stopping)
                d_wake.wait_for(lock, std::chrono::duration<double>(std::min(on_time(), 1.0)));
        } catch (const std::exception& error) {
            d_logger->error("{:s}", error.what());
            end();
        }
    }

    const pmt::pmt_t d_system_port = pmt::intern("system");
    const pmt::pmt_t d_own_end = pmt::cons(pmt::intern("done"), pmt::from_long(1));
    detail_keeper d_keeper;
    std::thread d_thread;
    std::condition_variable d_wake;
    bool d_is_stopping = false;
};

} // namespace gr::ostbc
