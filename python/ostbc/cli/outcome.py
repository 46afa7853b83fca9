# SPDX-License-Identifier: GPL-3.0-or-later
"""What became of a file or a stream."""
import sys
from typing import Any, Dict, List, Set

from .._link.packets import SignalAverages
from .._link.sources import Source, UdpSource
from . import report

_GAPS_SHOWN = 10
_NAME_WIDTH = 12
# Noise alone scatters the estimates of a usable signal by a few hertz.
_NOTABLE_HZ = 10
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
    "rescued",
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
        **averages.of_the_air(),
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
    return "\n".join([text, *rows_text(air_rows(document))])


def air_rows(results: Dict[str, Any]) -> Dict[str, str]:
    """Motion, oscillators and interference. A row is empty unless there is something to see."""
    doppler_hz = results.get("doppler_hz", 0)
    sides = {name: results.get(f"{name}_cfo_hz") for name in ("tx", "rx")}
    offsets = [
        f"{name} {' '.join(f'{round(hz):+}' for hz in each)} Hz"
        for name, each in sides.items()
        if each and max(each) - min(each) >= _NOTABLE_HZ
    ]
    rows = {
        "motion": f"Doppler spread {doppler_hz:.0f} Hz" if doppler_hz >= _NOTABLE_HZ else "",
        "offsets": " | ".join(offsets),
    }
    if results.get("interference"):
        hz = round(results["interference_hz"], -2)
        place = f" at {'+' * (hz > 0)}{report.with_prefix(hz, 'Hz')}" if hz else ""
        level_db = results["interference_db"]
        rows["disturbed"] = (
            f"{results['packets_with_interference']} packets; the strongest:"
            f" {results['interference']}{place}, {abs(level_db):.0f} dB"
            f" {'over' if level_db >= 0 else 'under'} the signal"
        )
    return rows


def announce(source: Source) -> None:
    """Tells a person or a script when to start the program that feeds a socket."""
    if isinstance(source, UdpSource):
        print(f"listening on {source.name}", file=sys.stderr, flush=True)


def dropped_text(status: Dict[str, Any]) -> str:
    """On datagrams that never went out; empty if there were none."""
    if not status.get("datagrams_dropped"):
        return ""
    text = f"{status['datagrams_dropped']} datagrams were dropped"
    if not status["capacity_bps"]:
        return f"{text}: they came faster than they were read"
    capacity = report.with_prefix(float(f"{status['capacity_bps']:.2g}"), "bit/s")
    return f"{text}: more was offered than the link carries, which is about {capacity}"


class LiveWarnings:
    """Says each thing once, while the user can still act on it."""

    def __init__(self) -> None:
        self._said: Set[str] = set()

    def show(self, status: Dict[str, Any]) -> None:
        for key, text in (
            ("datagrams_dropped", dropped_text(status)),
            ("unchecked_packets", "the sender has a key, but without --key nothing is checked"),
        ):
            if status.get(key) and key not in self._said:
                self._said.add(key)
                warn(text)


def loss_of_all(results: Dict[str, Any], lost: int, sent: int) -> Dict[str, Any]:
    """With the sender's own count, which also shows what was lost after the last packet."""
    loss, spare = lost / max(sent, 1), results["repair_to_spare"]
    if spare is not None:
        spare += results["loss_before_repair"] - loss
    return {"packets_lost": lost, "loss_before_repair": loss, "repair_to_spare": spare}


def repair_text(status: Dict[str, Any]) -> str:
    """Empty if the sender adds no repair."""
    spare = status.get("repair_to_spare")
    if spare is None:
        return ""
    margin = f"{spare:.1%} to spare" if spare >= 0 else f"{-spare:.1%} too little repair"
    return (
        f"loss {status['loss_before_repair']:.1%} before repair,"
        f" {report.percent(status['loss_after_repair'])} after, {margin}"
    )


def refused_text(status: Dict[str, Any]) -> str:
    counts = [(status.get(f"{kind}_packets"), kind) for kind in ("forged", "replayed")]
    return ", ".join(f"{count} {kind}" for count, kind in counts if count)


def datagram_text(status: Dict[str, Any]) -> str:
    counts = [(status.get(f"datagrams_{n}"), n) for n in ("sent", "received", "dropped")]
    return ", ".join(f"{count} {name}" for count, name in counts if count)


def transport_rows(results: Dict[str, Any]) -> Dict[str, str]:
    """The rows that a summary gains by repair, a key, a stream or a folder."""
    rows = {
        "repair": repair_text(results),
        "refused": refused_text(results),
        "datagrams": datagram_text(results),
    }
    if "files" in results:
        rows["files"] = ("\n" + " " * _NAME_WIDTH).join(results["files"])
    elif "stream" in results:
        state = "nothing lost" if results["intact"] else "NOT WHOLE"
        rows["stream"] = f"{results['stream']['bytes']} bytes, {state}"
    return rows


def rows_text(rows: Dict[str, str]) -> List[str]:
    return [f"{name:<{_NAME_WIDTH}}{text}" for name, text in rows.items() if text]


def is_one_file(results: Dict[str, Any]) -> bool:
    return "stream" not in results and "files" not in results


def _stream_faults(settled: Dict[str, Any]) -> List[str]:
    stream = settled["stream"]
    faults = [dropped_text(settled)]
    if stream["unsent_datagrams"]:
        faults += ["{unsent_datagrams} datagrams did not go to {unsent_cause}".format(**stream)]
    if settled["missing_bytes"]:
        faults += [f"{settled['missing_bytes']} bytes of the stream were lost"]
    elif stream["lost_packets"]:
        faults += [f"{stream['lost_packets']} packets of the stream were lost"]
    if settled["files_received"]:
        faults += ["a stream's bytes went to the output before the file"]
    elif stream["is_pipe"]:
        faults += ["the start of the pipe was missed"] * bool(stream["missed_packets"])
        faults += ["the end of the pipe was not heard"] * (not stream["has_ended"])
        faults += ["the sender started again"] * (stream["streams"] > 1)
    return faults


def _file_faults(settled: Dict[str, Any]) -> List[str]:
    gaps = [f"{first}-{last}" for first, last in settled["missing_ranges"][:_GAPS_SHOWN]]
    gaps += ["..."] * (len(settled["missing_ranges"]) > _GAPS_SHOWN)
    if not gaps:
        return ["every packet came, but the file's digest is wrong"]
    missing = f"{settled['missing_bytes']} of {settled['bytes']} bytes are missing"
    return [f"{missing} ({', '.join(gaps)})"]


def failure_text(settled: Dict[str, Any], cause: str) -> str:
    """One line on a result that is not intact."""
    if "files" in settled and settled["incomplete_files"]:
        kept, incomplete = settled["files_received"], settled["incomplete_files"]
        faults = [f"{incomplete} of {kept + incomplete} files did not come whole"]
    elif "stream" in settled:
        faults = _stream_faults(settled)
    elif "files" in settled or settled["bytes"] is None:
        count = sum(settled[f"{kind}_packets"] for kind in ("foreign", "forged", "replayed"))
        refused = f"{count} packets were refused: {settled['refusal']}"
        return f"no file was received: {refused if settled['refusal'] else cause}"
    else:
        faults = _file_faults(settled)
    rest = f"the rest is in {settled['partial_file']}" if settled["partial_file"] else ""
    return "; ".join(filter(None, [*faults, rest, cause]))
