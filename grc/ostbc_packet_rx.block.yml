# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_packet_rx
label: O-STBC Packet Receiver
category: '[O-STBC]'
flags: [python, cpp]

parameters:
-   id: code
    label: Code
    dtype: string
    default: G8
    options: [siso, alamouti, lte, G4, TJC, GS, GS-PB1, GS-PB2, G8, H8, F8, TH, TS, B16, tarokh3, tarokh4]
-   id: antennas
    label: Antennas (0 = All)
    dtype: int
    default: '0'
    hide: ${ 'none' if antennas else 'part' }
-   id: rotation_deg
    label: Rotation (deg)
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if rotation_deg else 'part' }
-   id: rx_antennas
    label: RX Antennas
    dtype: int
    default: '1'
-   id: waveform
    label: Waveform
    dtype: enum
    default: sc
    options: [sc, ofdm, dft-ofdm]
    option_labels: [Single Carrier, OFDM, DFT-Spread OFDM]
-   id: samples_per_symbol
    label: Samples per Symbol
    dtype: int
    default: '2'
    hide: ${ 'none' if waveform == 'sc' else 'all' }
-   id: rolloff
    label: Roll-off
    dtype: real
    default: '0.35'
    hide: ${ 'part' if waveform == 'sc' else 'all' }
-   id: fft_size
    label: FFT Size
    dtype: int
    default: '64'
    options: ['64', '128', '256', '512', '1024', '2048']
    hide: ${ 'none' if waveform != 'sc' else 'all' }
-   id: cyclic_prefix
    label: Cyclic Prefix (0 = Auto)
    dtype: int
    default: '0'
    hide: ${ 'part' if waveform != 'sc' else 'all' }
-   id: guard_carriers
    label: Guard Carriers (0 = Auto)
    dtype: int
    default: '0'
    hide: ${ 'part' if waveform != 'sc' else 'all' }
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
    hide: part
-   id: ideal
    label: Receiver
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Real, Ideal]
    hide: ${ 'none' if ideal == 'True' else 'part' }
-   id: amplitude
    label: TX Amplitude
    dtype: real
    default: '1.0'
    hide: ${ 'part' if ideal == 'True' else 'all' }
-   id: padding_samples
    label: TX Padding (samples)
    dtype: int
    default: '48'
    hide: ${ 'part' if ideal == 'True' else 'all' }
-   id: backend
    label: Back End
    dtype: enum
    default: simd
    options: [simd, volk]
    option_labels: [SIMD, VOLK]
    hide: part
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'none' if threads != 1 else 'part' }

inputs:
-   label: rx
    domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas }

outputs:
-   id: pdus
    domain: message
    optional: true
-   id: symbols
    domain: message
    optional: true

asserts:
- "${ ostbc.code(code)  # a name of the catalogue, or the path of a valid code file }"
- ${ 0 <= antennas <= ostbc.code(code).antennas }
- ${ len(rotation_deg) in (0, ostbc.code(code).symbols) }
- ${ 1 <= rx_antennas <= 8 }
- ${ sample_rate > 0 }
- ${ waveform != 'sc' or 2 <= samples_per_symbol <= 64 }
- ${ waveform != 'sc' or 0.2 <= rolloff <= 1 }
- ${ waveform == 'sc' or fft_size in (64, 128, 256, 512, 1024, 2048) }
- ${ waveform == 'sc' or fft_size >= 2 * (antennas or ostbc.code(code).antennas) }
- ${ waveform == 'sc' or cyclic_prefix == 0 or 4 <= cyclic_prefix <= fft_size // 2 }
- ${ waveform == 'sc' or guard_carriers == 0 or fft_size // 16 <= guard_carriers <= fft_size // 2 }
- ${ 0 < amplitude <= 1 }
- ${ 0 <= padding_samples <= 1e7 }
- ${ 1 <= threads <= 64 }

templates:
    imports: from gnuradio import ostbc
    make: |-
        ostbc.packet_rx(
            ostbc.code(${code}${ f', antennas={antennas}' if antennas() else '' }${ f', rotation_deg={rotation_deg}' if len(rotation_deg()) else '' }),
            rx_antennas=${rx_antennas}, sample_rate=${sample_rate},
        % if waveform == 'sc':
            waveform='sc', samples_per_symbol=${samples_per_symbol}, rolloff=${rolloff},
        % else:
            waveform='${waveform}', fft_size=${fft_size}, cyclic_prefix=${cyclic_prefix},
            guard_carriers=${guard_carriers},
        % endif
        % if ideal == 'True':
            ideal=True, amplitude=${amplitude}, padding_samples=${padding_samples},
        % endif
            threads=${threads},
            backend='${backend}')

cpp_templates:
    includes: ['#include <gnuradio/ostbc/packet_rx.h>']
    declarations: ostbc::packet_rx::sptr ${id};
    make: |-
        {
            ostbc::modem_config config;
            config.waveform = "${waveform}";
            config.samples_per_symbol = ${samples_per_symbol};
            config.rolloff = ${rolloff};
            config.fft_size = ${fft_size};
            config.cyclic_prefix = ${cyclic_prefix};
            config.guard_carriers = ${guard_carriers};
            config.amplitude = ${amplitude};
            config.padding_samples = ${padding_samples};
            config.backend = "${backend}";
            config.sample_rate = ${sample_rate};
            config.ideal = ${str(ideal).lower()};
            config.threads = ${threads};
            this->${id} = ostbc::packet_rx::make(
                ostbc::code("${code()}", ${antennas}, {${ ', '.join(map(str, rotation_deg())) }}),
                ${rx_antennas}, config);
        }
    link: [gnuradio-ostbc]

documentation: |-
    Packet receiver: a stream per antenna in, PDUs out. It finds timing, frequency, level and channel by itself.

    "pdus" gives each packet whose CRC holds, with its SNR, EVM, frequency offset, time of arrival and channel matrix as metadata; a QT GUI Channel Matrix Sink shows the last. "symbols" gives every frame's equalised symbols, for a QT GUI Constellation Sink of type Complex Message. If nothing decodes, a Function Probe on "diagnosis" tells why.

    The code and waveform settings must match the transmitter's.

    Code: choose one, or type the path of a code file or the name of a variable that holds either.
    Antennas: uses only the code's first so many antennas. It stays orthogonal.
    Rotation: an angle per symbol of a codeword, in place of the code's own. Empty keeps those.
    Waveform: a single carrier has the lowest peaks, but needs a flat channel. The OFDM ones bear echoes as long as the cyclic prefix; DFT spreading keeps their peaks lower.
    Cyclic Prefix, Guard Carriers: 0 means a quarter and 3/16 of the FFT size.
    Sample Rate: for results in hertz and seconds, until an rx_rate tag says otherwise.
    Receiver: the ideal one is a yardstick for simulations. It estimates nothing, and needs an O-STBC MIMO Channel with Ideal-Receiver Tags.
    Threads: the threads that decode frames, 1 to 64.

file_format: 1
