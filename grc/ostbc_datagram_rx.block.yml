# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_datagram_rx
label: O-STBC Datagram Receiver
category: '[O-STBC]'
flags: [python, cpp]

parameters:
-   id: key_file
    label: Key File
    dtype: file_open
    default: ''
    hide: ${ 'none' if key_file else 'part' }
-   id: max_wait_s
    label: Longest Wait (s)
    dtype: real
    default: '1.0'
    hide: part

inputs:
-   id: packets
    domain: message
    optional: true

outputs:
-   id: datagrams
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ 0.01 <= max_wait_s <= 3600 }

templates:
    imports: from gnuradio import ostbc
    make: |-
        ostbc.datagram_rx(
            key_file=${key_file},
            max_wait_s=${max_wait_s},
        )

cpp_templates:
    includes: ['#include <gnuradio/ostbc/datagram_rx.h>']
    declarations: ostbc::datagram_rx::sptr ${id};
    make: |-
        <% import json; quoted = lambda text: json.dumps(text(), ensure_ascii=False) %>\
        this->${id} = ostbc::datagram_rx::make(
            ${quoted(key_file)}, ${max_wait_s});
    link: [gnuradio-ostbc]

documentation: |-
    Repairs the stream of an O-STBC Datagram Sender or of `ostbc tx`, and gives its datagrams whole, in order and once.

    Once a second, "status" gives a dictionary of counters, with loss_before_repair, loss_after_repair and repair_to_spare among them.

    Key File: with a key made by `ostbc key`, packets that its holder did not send are dropped and counted, and so are replays.

    Longest Wait: how long datagrams wait for the repair of a gap before them.

file_format: 1
