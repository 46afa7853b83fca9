// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/backend.h"
#include "kernels/code_table.h"
#include "kernels/power.h"
#include "kernels/streams.h"
#include "modem/bit_coder.h"
#include "modem/carrier_grid.h"
#include "modem/frame_plan.h"

#include <gnuradio/ostbc/modem_config.h>
#include <gnuradio/ostbc/packet.h>

#include <optional>

// What lies below the symbol level, and so differs between waveforms.
namespace gr::ostbc {

class modulator;

//! One period of the preamble, as the detector sees it.
struct period_shape {
    size_t decimation; //!< samples summed into one, to keep out noise beyond the band
    size_t period;     //!< after decimation

    size_t samples() const { return decimation * period; }
};

class synchroniser;

//! A frame's layout. It must outlive the modulators and synchronisers that it makes.
class waveform
{
public:
    static std::unique_ptr<waveform> make(const code& c, const modem_config& config);
    virtual ~waveform() = default;

    virtual std::unique_ptr<modulator> make_modulator() const = 0;
    virtual std::unique_ptr<synchroniser> make_synchroniser(int rx_antennas) const = 0;

    const carrier_grid& grid() const { return d_grid; }
    //! Symbols that are sent side by side in frequency.
    virtual size_t row_symbols() const = 0;
    //! Without padding.
    virtual size_t burst_samples(const frame_plan& plan) const = 0;
    virtual double samples_per_symbol() const = 0;
    //! The RMS amplitude, over all antennas together, at which I and Q stay within +-1.
    virtual double level(modulation points) const = 0;

    //! The signal's highest frequency, in cycles per sample.
    virtual double band_edge() const = 0;

    virtual period_shape preamble_shape() const = 0;
    //! Samples from the preamble's last nine periods to where a receiver's tuning starts.
    virtual double tuning_delay() const = 0;
    //! Samples from there to the middle of a slot.
    virtual double slot_centre(double slot) const = 0;
    //! Slots from one sight of a Walsh row to the next.
    virtual double row_spacing(const frame_plan& plan) const = 0;
    //! Samples after a detected start that are read to capture the header of a version.
    virtual size_t header_reach(unsigned version) const = 0;
    //! Samples before a detected start, or before the latest slot, that may still be read.
    virtual size_t look_back() const = 0;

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

    carrier_grid d_grid;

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
