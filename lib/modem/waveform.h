// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/channel_model.h"
#include "kernels/backend.h"
#include "kernels/code_table.h"
#include "kernels/power.h"
#include "modem/bit_coder.h"
#include "modem/frame_plan.h"
#include "modem/preamble_detector.h"

#include <gnuradio/ostbc/modem_config.h>
#include <gnuradio/ostbc/packet.h>

#include <optional>

// What lies below the symbol level, and so differs between waveforms.
namespace gr::ostbc {

class modulator;

//! Where a frame may be.
struct frame_hint {
    //! For an ideal receiver, `start` is exactly where the burst begins after its padding.
    preamble_detector::detection found;
    std::optional<channel_truth> truth;
};

//! What a demodulator measured, in units of samples and of a transmitter at total power 1.
struct frame_measurements {
    double arrival = 0;
    double cfo_cycles = 0;
    size_t carriers = 1;
    std::vector<gr_complex> response; //!< [rx][tx][carrier]
    std::vector<double> noise_power;  //!< per receive antenna, in the symbol-rate bandwidth

    //! From a channel as seen after \p gains, which brought each antenna's noise to power 1.
    void take_channel(const gr_complex* channel, size_t size, const std::vector<float>& gains);
};

//! Follows one frame at a time: acquire(), begin_payload(), advance() until true, equalise().
class demodulator
{
public:
    virtual ~demodulator() = default;

    //! False if there is no preamble. \p window must reach waveform::header_reach() past the
    //! start.
    virtual bool acquire(const sample_window& window, const frame_hint& hint,
                         soft_symbols& header) = 0;

    virtual void begin_payload(size_t symbols, modulation points) = 0;

    //! Takes what it can of the samples before \p limit; true once it has the whole frame.
    virtual bool advance(const sample_window& window, int64_t limit) = 0;

    virtual void equalise(soft_symbols& payload, frame_measurements& measured) = 0;
};

//! A frame's layout. It must outlive the modulators and demodulators that it makes.
class waveform
{
public:
    static std::unique_ptr<waveform> make(const code& c, const modem_config& config);
    virtual ~waveform() = default;

    virtual std::unique_ptr<modulator> make_modulator() const = 0;
    virtual std::unique_ptr<demodulator> make_demodulator(int rx_antennas) const = 0;

    //! Symbols that are sent side by side in frequency.
    virtual size_t row_symbols() const = 0;
    //! Without padding.
    virtual size_t burst_samples(const frame_plan& plan) const = 0;
    virtual double samples_per_symbol() const = 0;
    //! The RMS amplitude, over all antennas together, at which I and Q stay within +-1.
    virtual double level(modulation points) const = 0;

    virtual preamble_detector::shape preamble_shape() const = 0;
    //! Samples after a detected start that acquisition reads.
    virtual size_t header_reach() const = 0;
    //! Samples before the latest that a demodulator may still read.
    virtual size_t history() const = 0;

    size_t header_symbols() const { return filled(frame_header::least_symbols); }
    size_t payload_symbols(const frame_header& header) const;
    size_t header_copies(unsigned version) const;
    //! Of a frame that ends with its header.
    frame_plan plan(unsigned version) const;
    frame_plan plan(const frame_header& header) const;
    //! What a version sends before the preamble.
    size_t lead_in_samples(unsigned version) const;

    int antennas() const { return d_tables[0].antennas; }
    size_t slots() const { return d_tables[0].slots; }
    size_t symbols() const { return d_tables[0].symbols; }
    //! Training is orthogonal over this many slots: the antennas, up to a power of two.
    size_t training_order() const;
    const code_table& table(modulation points) const
    {
        return d_tables[static_cast<size_t>(points)];
    }
    //! The transmitter's setting, which only an ideal receiver may use.
    double amplitude() const { return d_amplitude; }
    backend kernels() const { return d_backend; }

protected:
    waveform(const code& c, const modem_config& config);

    //! Sets what depends on the waveform: header_slot, run_codewords and pilot_slots.
    virtual void place_training(frame_plan& plan) const = 0;

    //! The largest I or Q in any codeword, the header's included, at total power 1.
    double peak_component(modulation points) const;

private:
    size_t filled(size_t count) const;

    std::vector<code_table> d_tables;
    backend d_backend;
    double d_amplitude;
};

//! A kernel for each modulation, since G4's rotation follows it, made when first needed.
template <typename Kernel>
class kernel_cache
{
public:
    template <typename... Sizes>
    Kernel& get(const waveform& layout, modulation points, Sizes... sizes)
    {
        auto& kernel = d_kernels[static_cast<size_t>(points)];
        if (!kernel)
            kernel = Kernel::make(layout.table(points), static_cast<int>(sizes)...,
                                  layout.kernels());
        return *kernel;
    }

private:
    std::array<std::unique_ptr<Kernel>, modulation_count> d_kernels;
};

} // namespace gr::ostbc
