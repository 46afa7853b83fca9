# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_mimo_channel
label: O-STBC MIMO Channel
category: '[O-STBC]'
flags: [python, cpp]

parameters:
-   id: tx_antennas
    label: TX Antennas
    dtype: int
    default: '8'
-   id: rx_antennas
    label: RX Antennas
    dtype: int
    default: '1'
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '20'
-   id: fading
    label: Fading
    dtype: enum
    default: rayleigh
    options: [fixed, rayleigh, rician, doppler]
    option_labels: [Fixed Matrix, Rayleigh Blocks, Rician Blocks, Doppler]
-   id: h
    label: Channel Matrix
    dtype: raw
    default: None
    hide: ${ 'none' if fading in ('fixed', 'rician') else 'all' }
-   id: block_length
    label: Block Length
    dtype: int
    default: '1024'
    hide: ${ 'none' if fading in ('rayleigh', 'rician') else 'all' }
-   id: k_factor
    label: K Factor
    dtype: real
    default: '4'
    hide: ${ 'none' if fading == 'rician' else 'all' }
-   id: doppler_hz
    label: Doppler (Hz)
    dtype: real
    default: '10'
    hide: ${ 'none' if fading == 'doppler' else 'all' }
-   id: csi
    label: True Channel
    dtype: enum
    default: none
    options: [none, tags, streams]
    option_labels: [Not Given, As Tags, As Streams]
    hide: ${ 'none' if csi != 'none' else 'part' }
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
    hide: part
-   id: transmitter
    label: Transmitter ID
    dtype: name
    default: ''
    hide: ${ 'none' if transmitter else 'part' }
-   id: samples_per_symbol
    label: Samples per Symbol
    dtype: real
    default: '1'
    hide: ${ 'all' if transmitter else 'part' }
-   id: signal_power
    label: Signal Power
    dtype: real
    default: '1'
    hide: ${ 'all' if transmitter else 'part' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: length_tag_key
    label: Length Tag Key
    dtype: string
    default: packet_len
    hide: part
-   id: truth_tags
    label: Ideal-Receiver Tags
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: multipath
    label: Profile
    category: Multipath
    dtype: enum
    default: flat
    options: [flat, exponential, EPA, EVA, ETU]
    option_labels: [Flat, Exponential, EPA, EVA, ETU]
    hide: ${ 'none' if multipath != 'flat' else 'part' }
-   id: delay_spread_s
    label: Delay Spread (s)
    category: Multipath
    dtype: real
    default: '1e-6'
    hide: ${ 'none' if multipath == 'exponential' else 'all' }
-   id: taps
    label: Taps
    category: Multipath
    dtype: complex_vector
    default: '[]'
    hide: ${ 'none' if len(taps) else 'part' }
-   id: tx_delay_samples
    label: TX Delays (samples)
    category: Multipath
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if len(tx_delay_samples) else 'part' }
-   id: cfo_hz
    label: Frequency Offset (Hz)
    category: Impairments
    dtype: real
    default: '0'
    hide: ${ 'none' if cfo_hz else 'part' }
-   id: clock_offset_ppm
    label: Clock Offset (ppm)
    category: Impairments
    dtype: real
    default: '0'
    hide: ${ 'none' if clock_offset_ppm else 'part' }
-   id: delay_samples
    label: Delay (samples)
    category: Impairments
    dtype: real
    default: '0'
    hide: ${ 'none' if delay_samples else 'part' }
-   id: phase_noise_hz
    label: Phase Noise (Hz)
    category: Impairments
    dtype: real
    default: '0'
    hide: ${ 'none' if phase_noise_hz else 'part' }
-   id: dc
    label: DC Offset
    category: Impairments
    dtype: complex
    default: '0'
    hide: ${ 'none' if dc else 'part' }
-   id: tx_gain_db
    label: TX Gains (dB)
    category: Impairments
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if len(tx_gain_db) else 'part' }
-   id: rx_gain_db
    label: RX Gains (dB)
    category: Impairments
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if len(rx_gain_db) else 'part' }
-   id: amplifier
    label: Amplifiers
    category: Impairments
    dtype: enum
    default: linear
    options: [linear, rapp]
    option_labels: [Linear, Rapp]
    hide: ${ 'none' if amplifier == 'rapp' else 'part' }
-   id: amplifier_saturation
    label: Saturation
    category: Impairments
    dtype: real
    default: '1.0'
    hide: ${ 'none' if amplifier == 'rapp' else 'all' }
-   id: amplifier_smoothness
    label: Smoothness
    category: Impairments
    dtype: real
    default: '2'
    hide: ${ 'part' if amplifier == 'rapp' else 'all' }

inputs:
-   label: tx
    domain: stream
    dtype: complex
    multiplicity: ${ tx_antennas }

outputs:
-   label: rx
    domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas }
-   label: h
    domain: stream
    dtype: complex
    vlen: ${ tx_antennas }
    multiplicity: ${ rx_antennas }
    hide: ${ csi != 'streams' }

asserts:
- ${ 1 <= tx_antennas <= 64 }
- ${ 1 <= rx_antennas <= 64 }
- ${ snr_db >= -200 }
- ${ fading not in ('fixed', 'rician') or h is None or numpy.atleast_2d(h).shape == (rx_antennas, tx_antennas) }
- ${ block_length >= 1 }
- ${ k_factor >= 0 }
- ${ fading != 'doppler' or 0 <= doppler_hz <= sample_rate / 2 }
- ${ sample_rate > 0 }
- ${ samples_per_symbol >= 1 }
- ${ signal_power >= 0 }
- ${ seed >= 0 }
- ${ multipath != 'exponential' or delay_spread_s > 0 }
- ${ multipath == 'flat' or len(taps) == 0 }
- ${ len(tx_delay_samples) in (0, tx_antennas) and min(tx_delay_samples, default=0) >= 0 }
- ${ abs(cfo_hz) <= sample_rate / 2 }
- ${ abs(clock_offset_ppm) <= 1000 }
- ${ 0 <= delay_samples <= 1e6 }
- ${ 0 <= phase_noise_hz <= sample_rate / 2 }
- ${ len(tx_gain_db) in (0, tx_antennas) }
- ${ len(rx_gain_db) in (0, rx_antennas) }
- ${ amplifier_saturation > 0 }
- ${ 0.1 <= amplifier_smoothness <= 1000 }

templates:
    imports: |-
        import numpy
        from gnuradio import ostbc
    make: |-
        ostbc.mimo_channel(
            ${tx_antennas}, ${rx_antennas}, csi_tags=${ csi == 'tags' }, truth_tags=${truth_tags},
            length_tag_key=${length_tag_key}, snr_db=${snr_db}, sample_rate=${sample_rate}, seed=${seed},
        % if transmitter:
            signal_power=self.${transmitter}.signal_power(),
            samples_per_symbol=self.${transmitter}.samples_per_symbol(),
        % else:
            signal_power=${signal_power}, samples_per_symbol=${samples_per_symbol},
        % endif
            fading='${fading}', block_length=${block_length}, k_factor=${k_factor},
        % if fading in ('fixed', 'rician'):
            h=${h},
        % elif fading == 'doppler':
            doppler_hz=${doppler_hz},
        % endif
        % if multipath == 'exponential':
            delay_spread_s=${delay_spread_s},
        % endif
        % if amplifier == 'rapp':
            amplifier_saturation=${amplifier_saturation}, amplifier_smoothness=${amplifier_smoothness},
        % endif
            multipath='${multipath}', taps=${taps}, tx_delay_samples=${tx_delay_samples},
            cfo_hz=${cfo_hz}, clock_offset_ppm=${clock_offset_ppm}, delay_samples=${delay_samples},
            phase_noise_hz=${phase_noise_hz}, dc=${dc}, tx_gain_db=${tx_gain_db}, rx_gain_db=${rx_gain_db})
    callbacks:
    - set_snr_db(${snr_db})
    - set_h(${ h if fading in ('fixed', 'rician') else '' })
    - set_cfo_hz(${cfo_hz})
    - set_tx_gain_db(${tx_gain_db})
    - set_rx_gain_db(${rx_gain_db})
    - set_amplifier_saturation(${ amplifier_saturation if amplifier == 'rapp' else '' })

cpp_templates:
    includes: ['#include <gnuradio/ostbc/mimo_channel.h>']
    declarations: ostbc::mimo_channel::sptr ${id};
    make: |-
        <%
            import numpy
            def real(value):
                return str(float(value)).replace('inf', 'INFINITY')
            def reals(values):
                return '{%s}' % ', '.join(map(real, values))
            def pair(value):
                return 'gr_complex(%r, %r)' % (complex(value).real, complex(value).imag)
            def complexes(values):
                return '{%s}' % ', '.join(map(pair, values))
        %>\
        {
            ostbc::channel_config config;
            config.fading = "${fading}";
            config.multipath = "${multipath}";
            config.snr_db = ${ snr_db if numpy.isfinite(snr_db()) else real(snr_db()) };
            config.sample_rate = ${sample_rate};
        % if transmitter:
            config.signal_power = this->${transmitter}->signal_power();
            config.samples_per_symbol = this->${transmitter}->samples_per_symbol();
        % else:
            config.signal_power = ${signal_power};
            config.samples_per_symbol = ${samples_per_symbol};
        % endif
            config.seed = ${seed};
            config.block_length = ${block_length};
            config.k_factor = ${k_factor};
        % if fading in ('fixed', 'rician') and h() is not None:
            config.h = {${ ', '.join(map(complexes, numpy.atleast_2d(h()))) }};
        % elif fading == 'doppler':
            config.doppler_hz = ${doppler_hz};
        % endif
        % if multipath == 'exponential':
            config.delay_spread_s = ${delay_spread_s};
        % endif
        % if amplifier == 'rapp':
            config.amplifier_saturation = ${amplifier_saturation};
            config.amplifier_smoothness = ${amplifier_smoothness};
        % endif
            config.taps = ${ complexes(taps()) };
            config.tx_delay_samples = ${ reals(tx_delay_samples()) };
            config.cfo_hz = ${cfo_hz};
            config.clock_offset_ppm = ${clock_offset_ppm};
            config.delay_samples = ${delay_samples};
            config.phase_noise_hz = ${phase_noise_hz};
            config.dc = ${ pair(dc()) };
            config.tx_gain_db = ${ reals(tx_gain_db()) };
            config.rx_gain_db = ${ reals(rx_gain_db()) };
            this->${id} = ostbc::mimo_channel::make(
                ${tx_antennas}, ${rx_antennas}, config, ${ str(csi == 'tags').lower() }, ${ str(bool(truth_tags())).lower() }, "${length_tag_key()}");
        }
    callbacks:
    - set_snr_db(${snr_db})
    - set_cfo_hz(${cfo_hz})
    - set_amplifier_saturation(${ amplifier_saturation if amplifier == 'rapp' else '' })
    link: [gnuradio-ostbc]

documentation: |-
    A simulated channel: a stream per transmit antenna in, one per receive antenna out.

    Signals pass transmit gains, amplifiers, fading paths, receive gains, delay and clock offset, frequency offset and phase noise, noise and DC, in that order. SNR, the matrix, the frequency offset, the gains and the saturation can change while the flowgraph runs.

    SNR: mean received signal power over noise power in the symbol-rate bandwidth, at one receive antenna. It assumes that the inputs' powers add up to Signal Power.
    Transmitter ID: the ID of the O-STBC Packet Transmitter that feeds this block. Signal Power and Samples per Symbol are then that block's, at the start.
    Channel Matrix: a row per receive antenna; None is all ones. For Rician fading it is the line of sight.
    Block Length: samples between draws; keep it a multiple of the code's slots. A burst with a length tag gets one draw.
    True Channel: hands the channel to an O-STBC Decoder or a QT GUI Channel Matrix Sink.
    Ideal-Receiver Tags: tags each burst with all that the channel did to it, for a packet receiver that is set to ideal.
    Taps: in place of a profile, the amplitudes of paths one sample apart.
    TX Gains, RX Gains: a value per antenna, or empty. -numpy.inf switches an antenna off.
    Saturation: the output amplitude that each antenna's amplifier approaches. Smoothness is Rapp's p.

file_format: 1
