# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_packet_tx
label: O-STBC Packet Transmitter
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
-   id: constellation
    label: Constellation
    dtype: string
    default: qpsk
    options: [bpsk, qpsk, 8psk, 16qam, 64qam, 256qam]
    option_labels: [BPSK, QPSK, 8PSK, 16QAM, 64QAM, 256QAM]
-   id: fec
    label: Error Correction
    dtype: string
    default: 1/2
    options: [none, 1/2, 3/4, ldpc-1/3, ldpc-1/2, ldpc-2/3, ldpc-3/4, ldpc-5/6]
    option_labels: [None, Rate 1/2, Rate 3/4]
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
-   id: amplitude
    label: Amplitude
    dtype: real
    default: '1.0'
    hide: ${ 'none' if amplitude != 1 else 'part' }
-   id: trim_db
    label: Trims (dB)
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if len(trim_db) else 'part' }
-   id: padding_samples
    label: Padding (samples)
    dtype: int
    default: '48'
    hide: part
-   id: queue_bytes
    label: Queue (bytes)
    dtype: int
    default: '16777216'
    hide: part
-   id: length_tag_key
    label: Length Tag Key
    dtype: string
    default: packet_len
    hide: part
-   id: backend
    label: Back End
    dtype: enum
    default: simd
    options: [simd, volk]
    option_labels: [SIMD, VOLK]
    hide: part
-   id: peak_reduction
    label: Peak Reduction
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if peak_reduction else 'part' }
-   id: continuous
    label: Continuous
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if continuous else 'part' }
-   id: stream_input
    label: Stream Input
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if stream_input else 'part' }

inputs:
-   id: pdus
    domain: message
    optional: true
-   label: bytes
    domain: stream
    dtype: byte
    hide: ${ not stream_input }

# Ports are counted before the block's imports have run, hence __import__.
outputs:
-   label: tx
    domain: stream
    dtype: complex
    multiplicity: ${ __import__('gnuradio.ostbc').ostbc.code(code, antennas or None).antennas }

asserts:
- "${ ostbc.code(code)  # a name of the catalogue, or the path of a valid code file }"
- ${ 0 <= antennas <= ostbc.code(code).antennas }
- ${ len(rotation_deg) in (0, ostbc.code(code).symbols) }
- ${ waveform != 'sc' or 2 <= samples_per_symbol <= 64 }
- ${ waveform != 'sc' or 0.2 <= rolloff <= 1 }
- ${ waveform == 'sc' or fft_size in (64, 128, 256, 512, 1024, 2048) }
- ${ waveform == 'sc' or fft_size >= 2 * (antennas or ostbc.code(code).antennas) }
- ${ waveform == 'sc' or cyclic_prefix == 0 or 4 <= cyclic_prefix <= fft_size // 2 }
- ${ waveform == 'sc' or guard_carriers == 0 or fft_size // 16 <= guard_carriers <= fft_size // 2 }
- ${ 0 < amplitude <= 1 }
- ${ 0 <= padding_samples <= 1e7 }
- ${ constellation.lower() in ostbc.constellations() }
- ${ fec.lower() in ostbc.fec_names() }
- ${ len(trim_db) in (0, antennas or ostbc.code(code).antennas) }
- ${ queue_bytes >= 1 }

templates:
    imports: from gnuradio import ostbc
    make: |-
        ostbc.packet_tx(
            ostbc.code(${code}${ f', antennas={antennas}' if antennas() else '' }${ f', rotation_deg={rotation_deg}' if len(rotation_deg()) else '' }),
        % if waveform == 'sc':
            waveform='sc', samples_per_symbol=${samples_per_symbol}, rolloff=${rolloff},
        % else:
            waveform='${waveform}', fft_size=${fft_size}, cyclic_prefix=${cyclic_prefix},
            guard_carriers=${guard_carriers},
        % endif
            constellation=${constellation}, fec=${fec}, amplitude=${amplitude}, trim_db=${trim_db},
            padding_samples=${padding_samples}, queue_bytes=${queue_bytes},
            peak_reduction=${peak_reduction},
            continuous=${continuous},
            stream_input=${stream_input},
            length_tag_key=${length_tag_key}, backend='${backend}')
    callbacks:
    - set_constellation(${constellation})
    - set_fec(${fec})
    - set_amplitude(${amplitude})
    - set_trim_db(${trim_db})

cpp_templates:
    includes: ['#include <gnuradio/ostbc/packet_tx.h>']
    declarations: ostbc::packet_tx::sptr ${id};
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
            config.constellation = "${constellation()}";
            config.fec = "${fec()}";
            config.trim_db = {${ ', '.join(map(str, trim_db())) }};
            config.queue_bytes = ${queue_bytes};
            config.length_tag_key = "${length_tag_key()}";
            config.peak_reduction = ${ str(bool(peak_reduction())).lower() };
            config.continuous = ${ str(bool(continuous())).lower() };
            config.stream_input = ${ str(bool(stream_input())).lower() };
            this->${id} = ostbc::packet_tx::make(
                ostbc::code("${code()}", ${antennas}, {${ ', '.join(map(str, rotation_deg())) }}), config);
        }
    callbacks:
    - set_amplitude(${amplitude})
    link: [gnuradio-ostbc]

documentation: |-
    Packet transmitter: PDUs of 1 to 8192 bytes in, bursts on a stream per antenna out.

    Each burst has a length tag, and nothing is produced between bursts unless Continuous is set. A "tx_time" in a PDU's metadata becomes the tag that a USRP sink takes. The receiver needs the same code and waveform settings; the header tells it the rest. Constellation, Error Correction, Amplitude and Trims can change while the flowgraph runs.

    Code: choose one, or type the path of a code file or the name of a variable that holds either.
    Antennas: uses only the code's first so many antennas. It stays orthogonal.
    Rotation: an angle per symbol of a codeword, in place of the code's own. Empty keeps those.
    Waveform: a single carrier has the lowest peaks, but needs a flat channel. The OFDM ones bear echoes as long as the cyclic prefix; DFT spreading keeps their peaks lower.
    Cyclic Prefix, Guard Carriers: 0 means a quarter and 3/16 of the FFT size.
    Amplitude: the most that I or Q can reach. The mean power is well below that: give an O-STBC MIMO Channel this block's ID, so that its SNR is right.
    Trims: a gain per antenna, or empty. Should any be above 0 dB, all are lowered by the largest.
    Padding: zeros before and after each burst.
    Queue: PDUs that find this much waiting are dropped, counted and reported.
    Peak Reduction: cancel each antenna's peaks, and raise the mean power into the room won.
    Continuous: send zeros between bursts.
    Stream Input: take a byte stream with length tags, and hold its source back.

file_format: 1
