# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_file_rx
label: O-STBC File Receiver
category: '[O-STBC]'
flags: [python, cpp]

parameters:
-   id: folder
    label: Folder
    dtype: dir_select
    default: .
-   id: key_file
    label: Key File
    dtype: file_open
    default: ''
    hide: ${ 'none' if key_file else 'part' }
-   id: most_files
    label: Files at Once
    dtype: int
    default: '16'
    hide: part
-   id: disk_bytes
    label: Disk Limit (bytes)
    dtype: int
    default: '137438953472'
    hide: part

inputs:
-   id: packets
    domain: message
    optional: true

outputs:
-   id: files
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ 1 <= most_files <= 256 }
- ${ disk_bytes >= 0 }

templates:
    imports: from gnuradio import ostbc
    make: |-
        ostbc.file_rx(
            folder=${folder},
            key_file=${key_file},
            most_files=${most_files},
            disk_bytes=${disk_bytes},
        )

cpp_templates:
    includes: ['#include <gnuradio/ostbc/file_rx.h>']
    declarations: ostbc::file_rx::sptr ${id};
    make: |-
        <% import json; quoted = lambda text: json.dumps(text(), ensure_ascii=False) %>\
        this->${id} = ostbc::file_rx::make(
            ${quoted(folder)}, ${quoted(key_file)}, ${most_files}, ${disk_bytes});
    link: [gnuradio-ostbc]

documentation: |-
    Repairs the files of an O-STBC File Sender or of `ostbc tx`, and keeps each whole one in the folder, under a name made from the time and the file's digest. "files" then gives a dictionary of path and bytes.

    Once a second, "status" gives a dictionary of counters, with loss_before_repair, loss_after_repair and repair_to_spare among them.

    Key File: with a key made by `ostbc key`, packets that its holder did not send are dropped and counted, and so are replays.

    Files at Once, Disk Limit: past these limits on unfinished files, the one that is heard least is given up.

file_format: 1
