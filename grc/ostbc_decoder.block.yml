# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_decoder
label: O-STBC Decoder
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
-   id: csi
    label: Channel From
    dtype: enum
    default: tags
    options: [tags, streams, fixed]
    option_labels: [Tags or Messages, Streams, Fixed Matrix]
-   id: h
    label: Channel Matrix
    dtype: raw
    default: '[[1] * 8]'
    hide: ${ 'none' if csi == 'fixed' else 'all' }
-   id: vlen
    label: Vector Length
    dtype: int
    default: '1'
    hide: ${ 'part' if vlen == 1 else 'none' }
-   id: normalize
    label: Normalize Power
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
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

# Ports are counted before the block's imports have run, hence __import__.
inputs:
-   label: rx
    domain: stream
    dtype: complex
    vlen: ${ vlen }
    multiplicity: ${ rx_antennas }
-   label: h
    domain: stream
    dtype: complex
    vlen: ${ vlen * __import__('gnuradio.ostbc').ostbc.code(code, antennas or None).antennas }
    multiplicity: ${ rx_antennas }
    hide: ${ csi != 'streams' }
-   id: csi
    domain: message
    optional: true
    hide: ${ csi == 'streams' }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ vlen }
-   label: gain
    domain: stream
    dtype: float
    vlen: ${ vlen }
    optional: true

asserts:
- "${ ostbc.code(code)  # a name of the catalogue, or the path of a valid code file }"
- ${ 0 <= antennas <= ostbc.code(code).antennas }
- ${ len(rotation_deg) in (0, ostbc.code(code).symbols) }
- ${ 1 <= rx_antennas <= 64 }
- ${ 1 <= vlen <= 32768 }
- ${ csi != 'fixed' or numpy.size(h) / rx_antennas / (antennas or ostbc.code(code).antennas) in (1, vlen) }

templates:
    imports: |-
        import numpy
        from gnuradio import ostbc
    make: |-
        ostbc.decoder(
            ostbc.code(${code}${ f', antennas={antennas}' if antennas() else '' }${ f', rotation_deg={rotation_deg}' if len(rotation_deg()) else '' }),
            rx_antennas=${rx_antennas}, vlen=${vlen}, normalize=${normalize},
            length_tag_key=${length_tag_key}, backend='${backend}')
        % if csi == 'fixed':
        self.${id}.set_channel(${h})
        % endif
    callbacks:
    - set_channel(${ h if csi == 'fixed' else '' })

cpp_templates:
    includes: ['#include <gnuradio/ostbc/decoder.h>']
    declarations: ostbc::decoder::sptr ${id};
    make: |-
        <% import numpy %>\
        this->${id} = ostbc::decoder::make(
            ostbc::code("${code()}", ${antennas}, {${ ', '.join(map(str, rotation_deg())) }}),
            ${rx_antennas}, ${vlen}, ${ str(bool(normalize())).lower() }, "${length_tag_key()}", "${backend}");
        % if csi == 'fixed':
        this->${id}->set_channel({${ ', '.join('gr_complex(%r, %r)' % (z.real, z.imag) for z in map(complex, numpy.ravel(h()))) }});
        % endif
    link: [gnuradio-ostbc]

documentation: |-
    Linear maximum-likelihood decoder: a stream per receive antenna in, symbols out.

    Symbols are unbiased, with noise variance N0 / gain. While the channel is unknown or dead, both outputs are 0. Code, Antennas, Rotation, Vector Length and Normalize Power must match the encoder's.

    Code: choose one, or type the path of a code file or the name of a variable that holds either.
    Antennas: uses only the code's first so many antennas. It stays orthogonal.
    Rotation: an angle per symbol of a codeword, in place of the code's own. Empty keeps those.
    Channel From: "csi" tags or messages, a further input per receive antenna, or the matrix below. The MIMO Channel block can supply tags or streams.
    Channel Matrix: a row per receive antenna, with a gain per transmit antenna. It can change while the flowgraph runs.

file_format: 1
