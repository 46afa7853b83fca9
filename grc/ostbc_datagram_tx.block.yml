# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_datagram_tx
label: O-STBC Datagram Sender
category: '[O-STBC]'
flags: [python, cpp]

parameters:
-   id: repair
    label: Repair (share)
    dtype: real
    default: '0.2'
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
-   id: max_wait_s
    label: Longest Wait (s)
    dtype: real
    default: '1.0'
    hide: part

inputs:
-   id: datagrams
    domain: message
    optional: true

outputs:
-   id: packets
    domain: message
    optional: true

asserts:
- ${ 0 <= repair <= 4 }
- ${ 20 + (32 if key_file else 0) < packet_bytes <= 8192 }
- ${ rate_bps >= 0 }
- ${ 0.01 <= max_wait_s <= 3600 }

templates:
    imports: from gnuradio import ostbc
    make: |-
        ostbc.datagram_tx(
            repair=${repair},
            packet_bytes=${packet_bytes},
            key_file=${key_file},
            rate_bps=${rate_bps},
            max_wait_s=${max_wait_s},
        )

cpp_templates:
    includes: ['#include <gnuradio/ostbc/datagram_tx.h>']
    declarations: ostbc::datagram_tx::sptr ${id};
    make: |-
        <% import json; quoted = lambda text: json.dumps(text(), ensure_ascii=False) %>\
        this->${id} = ostbc::datagram_tx::make(
            ${repair}, ${packet_bytes}, ${quoted(key_file)}, ${rate_bps}, ${max_wait_s});
    link: [gnuradio-ostbc]

documentation: |-
    Turns PDUs of up to 65535 bytes, such as those of a Socket PDU block, into a stream with repair. Small datagrams share a packet and large ones are split. Metadata is not carried.

    Repair: the repair packets that are added for each data packet, so 0.2 is 20 %.

    Key File: a key made by `ostbc key`, with which every packet is authenticated. Nothing is encrypted.

    Most Bits a Second: leave it at 0 when "packets" goes straight to an O-STBC Packet Transmitter, which sets the pace. Any other block needs a rate here.

    Longest Wait: a datagram that has waited this long for the link is dropped and counted.

file_format: 1
