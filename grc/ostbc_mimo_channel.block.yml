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
-   id: tone_db
    label: Tone (dB)
    category: Interference
    dtype: real
    default: "float('-inf')"
    hide: ${ 'none' if tone_db != float('-inf') else 'part' }
-   id: tone_hz
    label: Tone Frequency (Hz)
    category: Interference
    dtype: real
    default: '0'
    hide: ${ ('none' if tone_hz else 'part') if tone_db != float('-inf') else 'all' }
-   id: interferer_db
    label: Interferer (dB)
    category: Interference
    dtype: real
    default: "float('-inf')"
    hide: ${ 'none' if interferer_db != float('-inf') else 'part' }
-   id: interferer_kind
    label: Interferer Kind
    category: Interference
    dtype: enum
    default: 'noise'
    options: [noise, qpsk]
    hide: ${ ('none' if interferer_kind != 'noise' else 'part') if interferer_db != float('-inf') else 'all' }
-   id: interferer_hz
    label: Interferer Frequency (Hz)
    category: Interference
    dtype: real
    default: '0'
    hide: ${ ('none' if interferer_hz else 'part') if interferer_db != float('-inf') else 'all' }
-   id: interferer_bandwidth_hz
    label: Interferer Bandwidth (Hz)
    category: Interference
    dtype: real
    default: '0'
    hide: ${ ('none' if interferer_bandwidth_hz else 'part') if interferer_db != float('-inf') else 'all' }
-   id: neighbour_db
    label: Neighbour (dB)
    category: Interference
    dtype: real
    default: "float('-inf')"
    hide: ${ 'none' if neighbour_db != float('-inf') else 'part' }
-   id: neighbour_hz
    label: Neighbour Frequency (Hz)
    category: Interference
    dtype: real
    default: '0'
    hide: ${ ('none' if neighbour_hz else 'part') if neighbour_db != float('-inf') else 'all' }
-   id: neighbour_bandwidth_hz
    label: Neighbour Bandwidth (Hz)
    category: Interference
    dtype: real
    default: '0'
    hide: ${ ('none' if neighbour_bandwidth_hz else 'part') if neighbour_db != float('-inf') else 'all' }
-   id: impulse_db
    label: Impulses (dB)
    category: Interference
    dtype: real
    default: "float('-inf')"
    hide: ${ 'none' if impulse_db != float('-inf') else 'part' }
-   id: impulse_rate_hz
    label: Impulse Rate (Hz)
    category: Interference
    dtype: real
    default: '1000'
    hide: ${ ('none' if impulse_rate_hz != 1000 else 'part') if impulse_db != float('-inf') else 'all' }
-   id: noise_burst_db
    label: Noise Bursts (dB)
    category: Interference
    dtype: real
    default: "float('-inf')"
    hide: ${ 'none' if noise_burst_db != float('-inf') else 'part' }
-   id: noise_burst_s
    label: Noise Burst Length (s)
    category: Interference
    dtype: real
    default: '0.0002'
    hide: ${ ('none' if noise_burst_s != 0.0002 else 'part') if noise_burst_db != float('-inf') else 'all' }
-   id: noise_burst_rate_hz
    label: Noise Burst Rate (Hz)
    category: Interference
    dtype: real
    default: '100'
    hide: ${ ('none' if noise_burst_rate_hz != 100 else 'part') if noise_burst_db != float('-inf') else 'all' }
-   id: tx_cfo_hz
    label: TX Frequency Offsets (Hz)
    category: Oscillators
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if len(tx_cfo_hz) else 'part' }
-   id: rx_cfo_hz
    label: RX Frequency Offsets (Hz)
    category: Oscillators
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if len(rx_cfo_hz) else 'part' }
-   id: tx_phase_noise_hz
    label: TX Phase Noise (Hz)
    category: Oscillators
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if len(tx_phase_noise_hz) else 'part' }
-   id: rx_phase_noise_hz
    label: RX Phase Noise (Hz)
    category: Oscillators
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if len(rx_phase_noise_hz) else 'part' }
-   id: tx_jitter_deg
    label: TX Phase Jitter (deg)
    category: Oscillators
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if len(tx_jitter_deg) else 'part' }
-   id: rx_jitter_deg
    label: RX Phase Jitter (deg)
    category: Oscillators
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if len(rx_jitter_deg) else 'part' }
-   id: jitter_bandwidth_hz
    label: Jitter Bandwidth (Hz)
    category: Oscillators
    dtype: real
    default: '10000'
    hide: ${ 'none' if jitter_bandwidth_hz != 10000 else 'part' }
-   id: gain_step_db
    label: Gain Step (dB)
    category: Radio
    dtype: real
    default: '0'
    hide: ${ 'none' if gain_step_db else 'part' }
-   id: gain_step_s
    label: Gain Step Time (s)
    category: Radio
    dtype: real
    default: '1e-05'
    hide: ${ ('none' if gain_step_s != 1e-05 else 'part') if gain_step_db else 'all' }
-   id: gain_settling_s
    label: Gain Settling (s)
    category: Radio
    dtype: real
    default: '0'
    hide: ${ ('none' if gain_settling_s else 'part') if gain_step_db else 'all' }
-   id: lo_leakage_db
    label: LO Leakage (dB)
    category: Radio
    dtype: real
    default: "float('-inf')"
    hide: ${ 'none' if lo_leakage_db != float('-inf') else 'part' }
-   id: tx_iq_image_db
    label: TX I/Q Image (dB)
    category: Radio
    dtype: real
    default: "float('-inf')"
    hide: ${ 'none' if tx_iq_image_db != float('-inf') else 'part' }
-   id: rx_iq_image_db
    label: RX I/Q Image (dB)
    category: Radio
    dtype: real
    default: "float('-inf')"
    hide: ${ 'none' if rx_iq_image_db != float('-inf') else 'part' }
-   id: droop_db
    label: Filter Droop (dB)
    category: Radio
    dtype: real
    default: '0'
    hide: ${ 'none' if droop_db else 'part' }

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
- ${ max(abs(tone_hz), abs(interferer_hz)) <= sample_rate / 2 }
- ${ neighbour_db == float('-inf') or 0 < abs(neighbour_hz) <= 1.5 * sample_rate }
- ${ max(interferer_bandwidth_hz, neighbour_bandwidth_hz) <= sample_rate }
- ${ noise_burst_s * noise_burst_rate_hz <= 1 }
- ${ max(map(abs, [0, *tx_cfo_hz, *rx_cfo_hz])) <= sample_rate / 2 }
- ${ max(map(len, (tx_cfo_hz, tx_phase_noise_hz, tx_jitter_deg))) <= tx_antennas }
- ${ max(map(len, (rx_cfo_hz, rx_phase_noise_hz, rx_jitter_deg))) <= rx_antennas }
- ${ tone_db == float('-inf') or -200 <= tone_db <= 100 }
- ${ interferer_db == float('-inf') or -200 <= interferer_db <= 100 }
- ${ 0 <= interferer_bandwidth_hz <= 1e+12 }
- ${ neighbour_db == float('-inf') or -200 <= neighbour_db <= 100 }
- ${ 0 <= neighbour_bandwidth_hz <= 1e+12 }
- ${ impulse_db == float('-inf') or -200 <= impulse_db <= 100 }
- ${ 0 <= impulse_rate_hz <= 1e+12 }
- ${ noise_burst_db == float('-inf') or -200 <= noise_burst_db <= 100 }
- ${ 0 <= noise_burst_s <= 1000000 }
- ${ 0 <= noise_burst_rate_hz <= 1e+12 }
- ${ all(0 <= value <= 1e+12 for value in tx_phase_noise_hz) }
- ${ all(0 <= value <= 1e+12 for value in rx_phase_noise_hz) }
- ${ all(0 <= value <= 180 for value in tx_jitter_deg) }
- ${ all(0 <= value <= 180 for value in rx_jitter_deg) }
- ${ 0 <= jitter_bandwidth_hz <= 1e+12 }
- ${ -100 <= gain_step_db <= 100 }
- ${ 0 <= gain_step_s <= 1000000 }
- ${ 0 <= gain_settling_s <= 1000000 }
- ${ lo_leakage_db == float('-inf') or -200 <= lo_leakage_db <= 100 }
- ${ tx_iq_image_db == float('-inf') or -200 <= tx_iq_image_db <= 0 }
- ${ rx_iq_image_db == float('-inf') or -200 <= rx_iq_image_db <= 0 }
- ${ 0 <= droop_db <= 40 }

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
            tone_db=${tone_db},
            tone_hz=${tone_hz},
            interferer_db=${interferer_db},
            interferer_kind='${interferer_kind}',
            interferer_hz=${interferer_hz},
            interferer_bandwidth_hz=${interferer_bandwidth_hz},
            neighbour_db=${neighbour_db},
            neighbour_hz=${neighbour_hz},
            neighbour_bandwidth_hz=${neighbour_bandwidth_hz},
            impulse_db=${impulse_db},
            impulse_rate_hz=${impulse_rate_hz},
            noise_burst_db=${noise_burst_db},
            noise_burst_s=${noise_burst_s},
            noise_burst_rate_hz=${noise_burst_rate_hz},
            tx_cfo_hz=${tx_cfo_hz},
            rx_cfo_hz=${rx_cfo_hz},
            tx_phase_noise_hz=${tx_phase_noise_hz},
            rx_phase_noise_hz=${rx_phase_noise_hz},
            tx_jitter_deg=${tx_jitter_deg},
            rx_jitter_deg=${rx_jitter_deg},
            jitter_bandwidth_hz=${jitter_bandwidth_hz},
            gain_step_db=${gain_step_db},
            gain_step_s=${gain_step_s},
            gain_settling_s=${gain_settling_s},
            lo_leakage_db=${lo_leakage_db},
            tx_iq_image_db=${tx_iq_image_db},
            rx_iq_image_db=${rx_iq_image_db},
            droop_db=${droop_db},
            phase_noise_hz=${phase_noise_hz}, dc=${dc}, tx_gain_db=${tx_gain_db}, rx_gain_db=${rx_gain_db})
    callbacks:
    - set_snr_db(${snr_db})
    - set_h(${ h if fading in ('fixed', 'rician') else '' })
    - set_cfo_hz(${cfo_hz})
    - set_tx_gain_db(${tx_gain_db})
    - set_rx_gain_db(${rx_gain_db})
    - set_amplifier_saturation(${ amplifier_saturation if amplifier == 'rapp' else '' })
    - set_faults(tone_db=${tone_db})
    - set_faults(tone_hz=${tone_hz})
    - set_faults(interferer_db=${interferer_db})
    - set_faults(interferer_kind='${interferer_kind}')
    - set_faults(interferer_hz=${interferer_hz})
    - set_faults(interferer_bandwidth_hz=${interferer_bandwidth_hz})
    - set_faults(neighbour_db=${neighbour_db})
    - set_faults(neighbour_hz=${neighbour_hz})
    - set_faults(neighbour_bandwidth_hz=${neighbour_bandwidth_hz})
    - set_faults(impulse_db=${impulse_db})
    - set_faults(impulse_rate_hz=${impulse_rate_hz})
    - set_faults(noise_burst_db=${noise_burst_db})
    - set_faults(noise_burst_s=${noise_burst_s})
    - set_faults(noise_burst_rate_hz=${noise_burst_rate_hz})
    - set_faults(tx_cfo_hz=${tx_cfo_hz})
    - set_faults(rx_cfo_hz=${rx_cfo_hz})
    - set_faults(tx_phase_noise_hz=${tx_phase_noise_hz})
    - set_faults(rx_phase_noise_hz=${rx_phase_noise_hz})
    - set_faults(tx_jitter_deg=${tx_jitter_deg})
    - set_faults(rx_jitter_deg=${rx_jitter_deg})
    - set_faults(jitter_bandwidth_hz=${jitter_bandwidth_hz})
    - set_faults(gain_step_db=${gain_step_db})
    - set_faults(gain_step_s=${gain_step_s})
    - set_faults(gain_settling_s=${gain_settling_s})
    - set_faults(lo_leakage_db=${lo_leakage_db})
    - set_faults(tx_iq_image_db=${tx_iq_image_db})
    - set_faults(rx_iq_image_db=${rx_iq_image_db})
    - set_faults(droop_db=${droop_db})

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
            config.tone_db = ${ tone_db if tone_db() != float('-inf') else '-INFINITY' };
            config.tone_hz = ${tone_hz};
            config.interferer_db = ${ interferer_db if interferer_db() != float('-inf') else '-INFINITY' };
            config.interferer_kind = "${interferer_kind}";
            config.interferer_hz = ${interferer_hz};
            config.interferer_bandwidth_hz = ${interferer_bandwidth_hz};
            config.neighbour_db = ${ neighbour_db if neighbour_db() != float('-inf') else '-INFINITY' };
            config.neighbour_hz = ${neighbour_hz};
            config.neighbour_bandwidth_hz = ${neighbour_bandwidth_hz};
            config.impulse_db = ${ impulse_db if impulse_db() != float('-inf') else '-INFINITY' };
            config.impulse_rate_hz = ${impulse_rate_hz};
            config.noise_burst_db = ${ noise_burst_db if noise_burst_db() != float('-inf') else '-INFINITY' };
            config.noise_burst_s = ${noise_burst_s};
            config.noise_burst_rate_hz = ${noise_burst_rate_hz};
            config.tx_cfo_hz = {${ ', '.join(map(str, tx_cfo_hz())) }};
            config.rx_cfo_hz = {${ ', '.join(map(str, rx_cfo_hz())) }};
            config.tx_phase_noise_hz = {${ ', '.join(map(str, tx_phase_noise_hz())) }};
            config.rx_phase_noise_hz = {${ ', '.join(map(str, rx_phase_noise_hz())) }};
            config.tx_jitter_deg = {${ ', '.join(map(str, tx_jitter_deg())) }};
            config.rx_jitter_deg = {${ ', '.join(map(str, rx_jitter_deg())) }};
            config.jitter_bandwidth_hz = ${jitter_bandwidth_hz};
            config.gain_step_db = ${gain_step_db};
            config.gain_step_s = ${gain_step_s};
            config.gain_settling_s = ${gain_settling_s};
            config.lo_leakage_db = ${ lo_leakage_db if lo_leakage_db() != float('-inf') else '-INFINITY' };
            config.tx_iq_image_db = ${ tx_iq_image_db if tx_iq_image_db() != float('-inf') else '-INFINITY' };
            config.rx_iq_image_db = ${ rx_iq_image_db if rx_iq_image_db() != float('-inf') else '-INFINITY' };
            config.droop_db = ${droop_db};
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

    Signals pass transmit gains, the transmitter's faults, amplifiers, fading paths, receive gains, delay and clock offset, frequency offset and phase noise, interference, noise, the receiver's faults and DC, in that order. SNR, the matrix, the frequency offset, the gains, the saturation and everything on the tabs Interference, Oscillators and Radio can change while the flowgraph runs. Only Filter Droop cannot be switched on or off.

    A list on the tab Oscillators has a value per board, and the boards share the antennas evenly: [0, 100] puts the second half of the antennas 100 Hz higher.

    SNR: mean received signal power over noise power in the symbol-rate bandwidth, at one receive antenna. It assumes that the inputs' powers add up to Signal Power.
    Transmitter ID: the ID of the O-STBC Packet Transmitter that feeds this block. Signal Power and Samples per Symbol are then that block's, at the start.
    Channel Matrix: a row per receive antenna; None is all ones. For Rician fading it is the line of sight.
    Block Length: samples between draws; keep it a multiple of the code's slots. A burst with a length tag gets one draw.
    True Channel: hands the channel to an O-STBC Decoder or a QT GUI Channel Matrix Sink.
    Ideal-Receiver Tags: tags each burst with all that the channel did to it, for a packet receiver that is set to ideal.
    Taps: in place of a profile, the amplitudes of paths one sample apart.
    TX Gains, RX Gains: a value per antenna, or empty. -numpy.inf switches an antenna off.
    Saturation: the output amplitude that each antenna's amplifier approaches. Smoothness is Rapp's p.
    Tone (dB): an unmodulated carrier, this far over the signal; -inf is off.
    Tone Frequency (Hz): its offset from our carrier.
    Interferer (dB): a co-channel signal from one direction, this far over ours; -inf is off.
    Interferer Kind: flat Gaussian noise, or shaped QPSK.
    Interferer Frequency (Hz): its offset from our carrier.
    Interferer Bandwidth (Hz): its width or symbol rate; 0 is our symbol rate.
    Neighbour (dB): a signal in a nearby channel, this far over ours before the radio's filter; -inf is off.
    Neighbour Frequency (Hz): its offset from our carrier, up to 1.5 times the sample rate.
    Neighbour Bandwidth (Hz): its width; 0 is our symbol rate.
    Impulses (dB): single samples of noise, this far over the signal; -inf is off.
    Impulse Rate (Hz): how many come in a second.
    Noise Bursts (dB): bursts of noise, this far over the signal while on; -inf is off.
    Noise Burst Length (s): the length of each.
    Noise Burst Rate (Hz): how many come in a second.
    TX Frequency Offsets (Hz): a further frequency offset for each transmit board or antenna.
    RX Frequency Offsets (Hz): a further frequency offset for each receive board or antenna.
    TX Phase Noise (Hz): the linewidth of each transmit board's free-running oscillator.
    RX Phase Noise (Hz): the linewidth of each receive board's free-running oscillator.
    TX Phase Jitter (deg): the RMS phase, in degrees, of each transmit board's locked oscillator.
    RX Phase Jitter (deg): the RMS phase, in degrees, of each receive board's locked oscillator.
    Jitter Bandwidth (Hz): the loop bandwidth of the locked oscillators.
    Gain Step (dB): the receiver's gain is this much too high when a burst arrives.
    Gain Step Time (s): it stays so for this long.
    Gain Settling (s): it then returns with this time constant; 0 is at once.
    LO Leakage (dB): each transmit antenna's carrier, relative to its signal; -inf is off.
    TX I/Q Image (dB): the transmitter's I/Q image, relative to the signal; -inf is off.
    RX I/Q Image (dB): the receiver's I/Q image, relative to the signal; -inf is off.
    Filter Droop (dB): a CIC interpolator's loss at half the sample rate; 4 stages lose 15.7.

file_format: 1
