# SPDX-License-Identifier: GPL-3.0-or-later
"""The USRP transmitter and receiver blocks."""
from typing import Any, Dict

from gnuradio import gr

from .. import _radio_python  # type: ignore[attr-defined]
from ._device import BUFFER_S, RECEIVE, TRANSMIT, PerChannel, Radio, RadioSettings

_MOST_BUFFER_SAMPLES = 1 << 21
# The source fills this much in a call: a packet a call costs too much, a buffer a call is slow.
_BATCH_S = 0.005


def virtual_usrp_path() -> str:
    """Makes `type=ostbc_sim` known to UHD in this process, and gives the module's file."""
    return str(_radio_python.virtual_usrp_path())


def _enlarge_buffers(block: Any, radio: Radio, length_s: float = BUFFER_S) -> None:
    samples = min(max(int(length_s * radio.sample_rate), 1 << 13), _MOST_BUFFER_SAMPLES)
    for antenna in range(radio.antennas):
        block.set_min_output_buffer(antenna, samples)


class _UsrpBlock(gr.hier_block2):
    _radio: Radio

    @property
    def usrp(self) -> Any:
        """The gr-uhd block inside, for whatever else it can do."""
        return self._radio.usrp

    def sample_rate(self) -> float:
        """The rate that the device has really taken."""
        return self._radio.sample_rate

    def set_freq_hz(self, freq_hz: float) -> None:
        self._radio.tune(freq_hz)

    def set_gain_db(self, gain_db: PerChannel) -> None:
        self._radio.set_gain(gain_db)

    def describe(self) -> Dict[str, Any]:
        """The set-up, as read back from the device."""
        return {
            **self._radio.describe(),
            "freq_hz": self.usrp.get_center_freq(0),
            "gain_db": self._radio.gains_db(),
        }


class usrp_transmitter(_UsrpBlock):
    """Sends length-tagged bursts, a stream per antenna, as timed bursts of a USRP.

    A set-up that cannot work raises ValueError or RuntimeError here, before anything is sent.
    `settings` are channels, subdev, ports, lo_offset_hz, bandwidth_hz, clock_source,
    time_source, align_pps and timeout_s. The message port "async_msgs" is the USRP sink's.
    """

    def __init__(
        self,
        antennas: int,
        args: str,
        freq_hz: float,
        gain_db: PerChannel,
        sample_rate: float = 1e6,
        *,
        lead_s: float = 0.1,
        gap_s: float = 0.0,
        length_tag_key: str = "packet_len",
        **settings: Any,
    ) -> None:
        radio = Radio(
            TRANSMIT,
            antennas,
            RadioSettings(args, sample_rate, **settings),
            length_tag_key,
            buffer_s=min(max(BUFFER_S, lead_s), 1.0),
        )
        streams = gr.io_signature(antennas, antennas, gr.sizeof_gr_complex)
        super().__init__("ostbc_usrp_transmitter", streams, gr.io_signature(0, 0, 0))
        self._radio = radio
        # Bursts that the buffer before the sink cannot hold would keep falling behind the lead.
        lead_s = min(lead_s, max(_MOST_BUFFER_SAMPLES / radio.sample_rate, 1e-3))
        self._timer = _radio_python.burst_timer(
            antennas,
            radio.sample_rate,
            radio.usrp,
            lead_s,
            gap_s,
            radio.settings.timeout_s,
            length_tag_key,
        )
        radio.set_gain(gain_db)
        radio.tune(freq_hz)
        _enlarge_buffers(self._timer, radio, lead_s)
        for antenna in range(antennas):
            self.connect((self, antenna), (self._timer, antenna), (radio.usrp, antenna))
        self.message_port_register_hier_out("async_msgs")
        self.msg_connect(radio.usrp, "async_msgs", self._timer, "async_msgs")
        self.msg_connect(radio.usrp, "async_msgs", self, "async_msgs")

    def counters(self) -> Any:
        """bursts, samples, acknowledged, underflows, late, interrupted, sequence_errors."""
        return self._timer.counters()

    def finish(self) -> None:
        """Lets the burst under way end, and takes no more."""
        self._timer.finish()

    def is_finished(self) -> bool:
        """The input has ended, and the last burst has had its time on the air."""
        return bool(self._timer.is_finished())

    def check(self) -> None:
        """Raises RuntimeError if the device has stopped answering."""
        failure = self._timer.failure()
        if failure:
            raise RuntimeError(failure)


class usrp_receiver(_UsrpBlock):
    """Gives a USRP's samples, a stream per antenna, aligned and with gr-uhd's tags.

    `settings` and errors are as for usrp_transmitter.
    """

    def __init__(
        self,
        antennas: int,
        args: str,
        freq_hz: float,
        gain_db: PerChannel,
        sample_rate: float = 1e6,
        **settings: Any,
    ) -> None:
        radio = Radio(RECEIVE, antennas, RadioSettings(args, sample_rate, **settings))
        streams = gr.io_signature(antennas, antennas, gr.sizeof_gr_complex)
        super().__init__("ostbc_usrp_receiver", gr.io_signature(0, 0, 0), streams)
        self._radio = radio
        self._monitor = _radio_python.stream_monitor(
            antennas, radio.sample_rate, radio.settings.timeout_s
        )
        radio.set_gain(gain_db)
        radio.tune(freq_hz)
        self._monitor.watch_start_of(radio.usrp)
        radio.usrp.set_recv_timeout(0.1, False)
        radio.usrp.set_max_noutput_items(max(int(_BATCH_S * radio.sample_rate), 256))
        # After a timeout, as before a timed start, the scheduler would rest for 250 ms.
        radio.usrp.set_blkd_input_timer_value(1)
        for block in (radio.usrp, self._monitor):
            _enlarge_buffers(block, radio)
        for antenna in range(antennas):
            self.connect((radio.usrp, antenna), (self._monitor, antenna), (self, antenna))
        self.msg_connect(self._monitor, "source", radio.usrp, "command")

    def counters(self) -> Any:
        """samples, overflows and lost_samples."""
        return self._monitor.counters()

    def finish(self, delay_s: float = 0.0) -> None:
        """Ends the streams after the sample that reaches the antennas `delay_s` from now."""
        self._monitor.finish_at(self.usrp.get_time_now().get_real_secs() + delay_s)

    def set_duration(self, duration_s: float) -> None:
        """Ends the streams once they have covered this long; 0 ends them at once."""
        self._monitor.finish_after(duration_s)

    def check(self) -> None:
        """Raises RuntimeError if the device has stopped sending."""
        failure = self._monitor.failure()
        if failure:
            raise RuntimeError(failure)
