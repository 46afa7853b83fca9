# SPDX-License-Identifier: GPL-3.0-or-later
"""The public blocks that read and write recordings."""
import weakref
from pathlib import Path
from typing import Any, Iterator, List, Optional

from gnuradio import gr

from ._blocks import RecordingSink, RecordingSource
from ._files import Files
from ._functions import PathLike, Paths, as_paths, settings_of, tuning_of
from ._samples import Contents, Piece
from ._writer import check_rates


def _logged(contents: Contents, repeat: bool, log: Any) -> Iterator[Piece]:
    """The pieces of a recording, with each of its warnings logged once."""
    warned = 0
    while True:
        is_empty = True
        for piece in contents.pieces():
            is_empty = False
            yield piece
        for message in contents.warnings[warned:]:
            log.warn(message)
        warned = len(contents.warnings)
        if is_empty or not repeat:
            return


class sigmf_source(RecordingSource):
    """Plays a recording, with an output for each of its first `channels` channels.

    It takes SigMF, and everything else that `read_recording` takes. With `channels` at 0, it
    has all of them. `rx_rate`, `rx_time` and `rx_freq` tags tell what the recording states, and
    a further `rx_time` tag marks each gap. The attributes `channels`, `sample_rate` and
    `frequency_hz` describe the outputs. If reading fails, the streams end, the log says why,
    and the attribute `error` holds the exception.
    """

    def __init__(
        self,
        path: Paths,
        channels: int = 0,
        repeat: bool = False,
        *,
        format: Optional[str] = None,
        sample_rate: Optional[float] = None,
        signal_rate: Optional[float] = None,
        offset_hz: Optional[float] = None,
        swap_iq: Optional[bool] = None,
    ) -> None:
        files = Files(as_paths(path))
        weakref.finalize(self, files.close)
        contents = files.read(format)
        if not 0 <= channels <= contents.channels:
            raise ValueError(
                f"channels is {channels}, but the recording has {contents.channels}"
            )
        if repeat and files.pipes:
            raise ValueError("a pipe cannot be repeated")
        tuning, self.sample_rate = tuning_of(
            contents, sample_rate, signal_rate, offset_hz, swap_iq
        )
        self.channels = channels or contents.channels
        self.frequency_hz = contents.frequency_hz and contents.frequency_hz + tuning.offset_hz
        self._log = gr.logger("ostbc_sigmf_source")
        pieces = tuning.of_pieces(_logged(contents, repeat, self._log), self.channels)
        super().__init__(
            pieces, self.channels, self.sample_rate, bool(files.pipes), self.frequency_hz
        )

    def _fail(self, error: Exception) -> None:
        super()._fail(error)
        self._log.error(str(error))


class sigmf_sink(RecordingSink):
    """Writes a SigMF recording with a channel for each input.

    The recording appears when the flowgraph stops, and goes on if it is started again. An
    `rx_time` tag that disagrees with the count of samples, or a new `rx_freq`, begins a new
    capture. `code` and `config`, a `modem_config`, are stored so that it plays with no options.
    After a write error it keeps what came before, logs the error and discards the rest.
    """

    def __init__(
        self,
        path: PathLike,
        channels: int = 1,
        sample_rate: float = 1e6,
        *,
        frequency_hz: Optional[float] = None,
        code: Any = None,
        config: Any = None,
    ) -> None:
        check_rates(sample_rate, frequency_hz)
        self._description = float(sample_rate), settings_of(code, config), frequency_hz
        self._log = gr.logger("ostbc_sigmf_sink")
        self._has_reported = False
        super().__init__(Path(path), channels, sample_rate)
        # A sink that never ran leaves no file behind.
        weakref.finalize(self, self._writer.__exit__)

    def _publish(self) -> None:
        try:
            self.commit(*self._description, after_error=True)
        except OSError as error:
            self._writer.error = error
            self._log.error(str(error))
        else:
            if self.error:
                self._log.error(f"{self.error}; the first {self.samples} samples are kept")
        self._has_reported = bool(self.error)

    def work(self, inputs: List[Any], outputs: List[Any]) -> int:
        count = super().work(inputs, outputs)
        if self.error and not self._has_reported:
            self._publish()
        return count

    def stop(self) -> bool:
        """The scheduler calls it. It completes the recording."""
        if not self._has_reported:
            self._publish()
        return True
