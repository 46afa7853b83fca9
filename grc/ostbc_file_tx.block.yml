# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_file_tx
label: O-STBC File Sender
category: '[O-STBC]'
flags: [python, cpp]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: ''
-   id: repair
    label: Repair (share)
    dtype: real
    default: '0.2'
-   id: repeat
    label: Rounds
    dtype: int
    default: '1'
-   id: packet_bytes
    label: Packet Size (bytes)
    dtype: int
    default: '1500'
-   id: key_file
    label: Key File
    dtype: file_open
    default: ''
    hide: ${ 'none' if key_file else 'part' }
-   id: rate_bps
    label: Most Bits a Second
    dtype: real
    default: '0'
    hide: part

outputs:
-   id: packets
    domain: message
    optional: true

asserts:
- ${ 0 <= repair <= 4 }
- ${ repeat >= 0 }
- ${ (35 if repair else 25) + (32 if key_file else 0) < packet_bytes <= 8192 }
- ${ rate_bps >= 0 }

templates:
    imports: from gnuradio import ostbc
    make: |-
        ostbc.file_tx(
            path=${path},
            repair=${repair},
            repeat=${repeat},
            packet_bytes=${packet_bytes},
            key_file=${key_file},
            rate_bps=${rate_bps},
        )

cpp_templates:
    includes: ['#include <gnuradio/ostbc/file_tx.h>']
    declarations: ostbc::file_tx::sptr ${id};
    make: |-
        <% import json; quoted = lambda text: json.dumps(text(), ensure_ascii=False) %>\
        this->${id} = ostbc::file_tx::make(
            ${quoted(path)}, ${repair}, ${repeat}, ${packet_bytes}, ${quoted(key_file)}, ${rate_bps});
    link: [gnuradio-ostbc]

documentation: |-
    Sends a file as PDUs for a one-way link, and then ends. An O-STBC File Receiver or `ostbc rx` puts it together again.

    Repair: the repair packets that are added for each data packet, so 0.2 is 20 %.

    Rounds: how often the file is sent, each time with new repair packets. With 0 it never ends.

    Key File: a key made by `ostbc key`, with which every packet is authenticated. Nothing is encrypted.

    Most Bits a Second: leave it at 0 when "packets" goes straight to an O-STBC Packet Transmitter, which sets the pace. Any other block needs a rate here.

file_format: 1
