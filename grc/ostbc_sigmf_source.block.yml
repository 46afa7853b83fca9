# SPDX-License-Identifier: GPL-3.0-or-later
id: ostbc_sigmf_source
label: O-STBC SigMF Source
category: '[O-STBC]'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: recording.sigmf-meta
-   id: channels
    label: Channels
    dtype: int
    default: '2'
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
-   id: format
    label: Raw Format
    category: Other Recorders
    dtype: string
    default: ''
    options: ['', cf32, cf64, ci32, ci16, ci8, cu32, cu16, cu8]
    option_labels: [Automatic, cf32, cf64, ci32, ci16, ci8, cu32, cu16, cu8]
    hide: part
-   id: sample_rate
    label: Recorder's Rate
    category: Other Recorders
    dtype: real
    default: '0'
    hide: part
-   id: signal_rate
    label: Signal Rate
    category: Other Recorders
    dtype: real
    default: '0'
    hide: part
-   id: offset_hz
    label: Offset (Hz)
    category: Other Recorders
    dtype: real
    default: '0'
    hide: part
-   id: swap_iq
    label: Swap I and Q
    category: Other Recorders
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }

asserts:
- ${ len(path.strip()) > 0 }
- ${ 1 <= channels <= 64 }
- ${ sample_rate >= 0 }
- ${ signal_rate >= 0 }

templates:
    imports: from gnuradio import ostbc
    make: |-
        ostbc.sigmf_source(
            ${path}, ${channels}, ${repeat}, format=${format} or None,
            sample_rate=${sample_rate} or None, signal_rate=${signal_rate} or None,
            offset_hz=${offset_hz} or None, swap_iq=${swap_iq} or None)

documentation: |-
    Plays a recording, with an output for each channel. It reads SigMF recordings, collections and archives, and also WAV, NumPy, MATLAB, File Meta Sink and raw files.

    The outputs carry rx_rate, rx_time and rx_freq tags, as those of a USRP source do. A further rx_time tag marks each place where the recorder lost samples, so that a Packet Receiver starts afresh there. The block does not throttle.

    Channels: how many of the recording's channels to use, from the first on.
    Raw Format: for a file with no header, such as cu8 for that of rtl_sdr.
    Recorder's Rate: 0 takes it from the file.
    Signal Rate: the transmitter's sample rate, to which the outputs are resampled. With 0 it is taken from the file, or else is the recorder's.
    Offset: how far the signal lies above the recorder's centre frequency.

file_format: 1
