# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_differential_decoder
label: O-STBC Differential Decoder
category: '[O-STBC]'
flags: [python, cpp]

parameters:
-   id: code
    label: Code
    dtype: string
    default: alamouti
    options: [siso, alamouti, lte, G4, TJC, GS, GS-PB1, GS-PB2, G8, H8, F8, TH, TS, B16]
-   id: rotation_deg
    label: Rotation (deg)
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if rotation_deg else 'part' }
-   id: rx_antennas
    label: RX Antennas
    dtype: int
    default: '1'
-   id: length_tag_key
    label: Length Tag Key
    dtype: string
    default: packet_len
    hide: part

inputs:
-   label: rx
    domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas }

outputs:
-   domain: stream
    dtype: complex
-   label: gain
    domain: stream
    dtype: float
    optional: true

asserts:
- "${ ostbc.code(code)  # a name of the catalogue, or the path of a valid code file }"
- "${ ostbc.code(code).slots == ostbc.code(code).antennas  # the code must be square }"
- ${ len(rotation_deg) in (0, ostbc.code(code).symbols) }
- ${ 1 <= rx_antennas <= 64 }

templates:
    imports: from gnuradio import ostbc
    make: |-
        ostbc.differential_decoder(
            ostbc.code(${code}${ f', rotation_deg={rotation_deg}' if len(rotation_deg()) else '' }),
            rx_antennas=${rx_antennas}, length_tag_key=${length_tag_key})

cpp_templates:
    includes: ['#include <gnuradio/ostbc/differential_decoder.h>']
    declarations: ostbc::differential_decoder::sptr ${id};
    make: |-
        this->${id} = ostbc::differential_decoder::make(
            ostbc::code("${code()}", 0, {${ ', '.join(map(str, rotation_deg())) }}),
            ${rx_antennas}, "${length_tag_key()}");
    link: [gnuradio-ostbc]

documentation: |-
    Differential space-time decoder: a stream per receive antenna in, PSK symbols out. It needs no channel knowledge, and costs about 3 dB against the coherent decoder.

    The input is one sample a slot, starting at a block boundary. Each block is combined with the one before, so the channel must hold still for two. At a high SNR a symbol's noise variance is N0 / gain.

    Code and Rotation must match the encoder's.
    Length Tag Key: the first block of the stream, and of each burst that this tag or tx_sob marks, is a reference and gives no symbols. Length tags are rescaled.

file_format: 1
