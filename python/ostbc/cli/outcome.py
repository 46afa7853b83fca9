# SPDX-License-Identifier: GPL-3.0-or-later
"""What became of a file transfer."""
import itertools
import sys
from typing import Any, Dict

from .._support.files import PendingFile
from .._link.packets import SignalAverages
from .._link.transfer import FileReceiver

_GAPS_SHOWN = 10
_GAPS_IN_JSON = 10_000
_COUNTERS = (
    "samples",
    "silent_samples",
    "clipped_samples",
    "restarts",
    "detections",
    "failed_headers",
    "newer_frames",
    "cut_off",
    "failed_crcs",
    "packets",
    "level_dbfs",
)


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def reception_document(receiver: Any, averages: SignalAverages) -> Dict[str, Any]:
    counters = receiver.counters()
    return {
        "counters": {name: getattr(counters, name) for name in _COUNTERS},
        "snr_db": averages.snr_db,
        "evm": averages.evm,
        "cfo_hz": averages.cfo_hz,
        "diagnosis": receiver.diagnosis(),
    }


def reception_text(document: Dict[str, Any]) -> str:
    counters = document["counters"]
    text = (
        "receiver    {detections} detections, {failed_headers} failed headers, {cut_off} cut"
        " off, {failed_crcs} failed CRCs, {packets} packets"
    ).format(**counters)
    if counters["packets"] + counters["failed_crcs"]:
        text += (
            "\nsignal      SNR {snr_db:.1f} dB, EVM {evm:.1%}, frequency offset"
            " {cfo_hz:z.0f} Hz".format(**document)
        )
    return text


def settle_file(file: FileReceiver, output: PendingFile) -> Dict[str, Any]:
    """Gives the file its name if it is whole; otherwise keeps what came as NAME.partial."""
    if file.error:
        raise file.error
    intact = file.is_intact()
    partial = None
    if intact:
        output.commit()
    elif file.packets_received:
        partial = output.keep_as_partial()
    return {
        "intact": intact,
        "bytes": file.size,
        "missing_bytes": None if file.size is None else file.size - file.bytes_received,
        "missing_ranges": list(itertools.islice(file.missing(), _GAPS_IN_JSON)),
        "partial_file": str(partial) if partial else None,
        "foreign_packets": file.foreign_packets,
        "refusal": file.refusal,
    }


def failure_text(settled: Dict[str, Any], cause: str) -> str:
    """One line on a file that is not intact."""
    if settled["bytes"] is None:
        refused = f"{settled['foreign_packets']} packets were refused: {settled['refusal']}"
        return f"no file was received: {refused if settled['refusal'] else cause}"
    gaps = [f"{first}-{last}" for first, last in settled["missing_ranges"][:_GAPS_SHOWN]]
    gaps += ["..."] * (len(settled["missing_ranges"]) > _GAPS_SHOWN)
    parts = [
        (
            f"{settled['missing_bytes']} of {settled['bytes']} bytes are missing"
            f" ({', '.join(gaps)})"
            if gaps
            else "every packet came, but the file's digest is wrong"
        ),
        f"the rest is in {settled['partial_file']}" if settled["partial_file"] else "",
        cause,
    ]
    return "; ".join(filter(None, parts))
