# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc doctor"""
import argparse
import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any, Callable, Dict, Iterator, List, NamedTuple, Tuple

from gnuradio import gr

from .. import ostbc_python as core
from . import modem_options, numbers, options, radio_options, report, speed
from .status import EXIT_FAILED, EXIT_OK

OK, NOTE, FAILED = "ok", "note", "failed"
_WIRE_BITS_PER_SAMPLE = 32
# High enough for every constellation.
_SPEED_SNR_DB = 35.0
_LEAST_DELIVERED = 0.9
_A_BLOCK = "ostbc_encoder.block.yml"
_PACKAGE = Path(core.__file__).parent

_Verdict = Tuple[str, str]


class _Finding(NamedTuple):
    name: str
    status: str
    detail: str


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    parser.add_argument(
        "--speed",
        action="store_true",
        help="measure for a few seconds which sample rate this computer can hold",
    )
    parser.add_argument(
        "--snr",
        type=numbers.decibels,
        default=_SPEED_SNR_DB,
        metavar="DB",
        help=f"for --speed: weak signals take longer to decode (default {_SPEED_SNR_DB:g})",
    )
    options.add_json(parser)
    radio_options.add_device(parser)
    radio_options.add_receive_side(parser)
    modem_options.add_sending(parser)
    modem_options.add_waveform(parser)


def _export(variable: str, folder: Path) -> str:
    return f"export {variable}={shlex.quote(str(folder))}"


def _interpreter() -> _Verdict:
    version = ".".join(map(str, sys.version_info[:3]))
    return OK, f"{sys.executable}, Python {version}, GNU Radio {gr.version()}"


def _module() -> _Verdict:
    """The launcher finds the package by itself; a flowgraph has only the search path."""
    script = "from gnuradio import ostbc; print(ostbc.__file__)"
    found = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd="/"
    )
    remedy = _export("PYTHONPATH", _PACKAGE.parents[1])
    if found.returncode:
        return (
            NOTE,
            f"{core.__version__} in {_PACKAGE}, but flowgraphs cannot import it: {remedy}",
        )
    other = Path(found.stdout.strip()).parent
    if other.resolve() != _PACKAGE.resolve():
        return NOTE, f"flowgraphs import another copy, in {other}: {remedy}"
    return OK, f"{core.__version__} in {_PACKAGE}"


def _companion() -> _Verdict:
    prefs = gr.prefs()
    searched = [
        os.environ.get("GRC_HIER_PATH", os.path.expanduser("~/.grc_gnuradio")),
        os.environ.get("GRC_BLOCKS_PATH", ""),
        prefs.get_string("grc", "local_blocks_path", ""),
        prefs.get_string("grc", "global_blocks_path", ""),
    ]
    for folder in filter(None, os.pathsep.join(searched).split(os.pathsep)):
        if (Path(folder).expanduser() / _A_BLOCK).exists():
            return OK, f"the blocks are in {folder}"
    # Under the prefix once installed, and in the source tree before.
    for parent in (*_PACKAGE.parents, *Path(__file__).resolve().parents):
        for ours in (parent / "share/gnuradio/grc/blocks", parent / "grc"):
            if (ours / _A_BLOCK).exists():
                remedy = _export("GRC_BLOCKS_PATH", ours)
                return NOTE, f"Companion does not see the blocks: {remedy}"
    return FAILED, "the block definitions are missing: install the project again"


def _vector_target() -> _Verdict:
    target = core.simd_target()
    if target.upper() in ("SCALAR", "EMU128"):
        return NOTE, f"{target}: the kernels run without vector instructions, and slowly"
    return OK, target


def _uhd() -> _Verdict:
    from gnuradio import uhd

    version = uhd.get_version_string()
    if version.startswith("3."):
        return NOTE, f"{version}; the radio code was written for UHD 4"
    return OK, version


def _virtual_usrp() -> _Verdict:
    from ..radio._blocks import virtual_usrp_path

    folder = Path(virtual_usrp_path()).resolve().parent
    return OK, f"type=ostbc_sim; for UHD's own programs, {_export('UHD_MODULE_PATH', folder)}"


def _examine(name: str, check: Callable[[], _Verdict]) -> _Finding:
    try:
        return _Finding(name, *check())
    except (ImportError, OSError, RuntimeError, ValueError) as error:
        return _Finding(name, FAILED, " ".join(str(error).split()))


def _radio_text(radio: Any, args: argparse.Namespace) -> _Verdict:
    if args.gain is not None:
        radio.set_gain(args.gain)
    if args.freq is not None:
        radio.tune(args.freq)
    boards = f"{radio.boards} boards in step" if radio.boards > 1 else "1 board"
    clock = "/".join(dict.fromkeys(radio.sources["clock"]))
    tuned = f", locked at {args.freq / 1e6:.10g} MHz" if args.freq is not None else ""
    wire = _WIRE_BITS_PER_SAMPLE * radio.sample_rate * radio.antennas
    text = (
        f"{radio.model}, {boards}, {clock} clock, "
        f"{radio.antennas} of {radio.available} channels "
        f"at {radio.sample_rate:.9g} S/s{tuned}; its link must carry "
        f"{report.with_prefix(wire, 'bit/s')}"
    )
    if radio_options.rates_differ(radio.sample_rate, modem_options.sample_rate(args)):
        return NOTE, f"{text}; that is the nearest rate it has"
    return OK, text


def _device_findings(args: argparse.Namespace, antennas: int) -> Iterator[_Finding]:
    """Sets the device up as `ostbc link` would, but starts no stream."""
    radios: List[Any] = []

    def check(direction: str, count: int, side: argparse.Namespace) -> _Verdict:
        from ..radio._device import Radio, RadioSettings

        radios.append(Radio(direction, count, RadioSettings(**radio_options.settings(side))))
        return _radio_text(radios[-1], side)

    receive_side = radio_options.receive_side(args)
    yield _examine("transmit", lambda: check("transmit", antennas, args))
    yield _examine("receive", lambda: check("receive", args.rx, receive_side))


def _speed_text(rate: float, bits_per_sample: float, wanted: float) -> _Verdict:
    # A third digit would differ from run to run.
    held = float(f"{speed.CORE_SHARE * rate:.2g}")
    text = (
        f"holds {report.with_prefix(held, 'S/s')}, which carries "
        f"{report.with_prefix(float(f'{held * bits_per_sample:.2g}'), 'bit/s')}; "
        f"{report.with_prefix(wanted, 'S/s')} takes {100 * wanted / rate:.0f}% of a core"
    )
    if wanted > rate:
        return FAILED, f"{text}: lower --rate"
    return (OK, text) if wanted <= held else (NOTE, f"{text}, which leaves little to spare")


def _speed(args: argparse.Namespace, code: Any) -> Tuple[List[_Finding], Dict[str, Any]]:
    config = modem_options.modem_config(args)
    measured = speed.measure(code, config, args.rx, args.packet_bytes, args.snr)
    rates = {
        "tx": measured.transmit_rate,
        "rx": measured.receive_rate,
        "link": measured.link_rate(),
    }
    bits = measured.payload_bits_per_sample
    findings = [
        _Finding(f"{command} speed", *_speed_text(rate, bits, config.sample_rate))
        for command, rate in rates.items()
    ]
    if measured.delivered_share < _LEAST_DELIVERED:
        text = (
            f"only {report.percent(measured.delivered_share)} of the packets arrived at "
            f"{args.snr:g} dB, so a working link may have another speed: raise --snr"
        )
        findings.append(_Finding("packets", NOTE, text))
    document = {
        "samples_per_cpu_second": rates,
        "held_sample_rate": {name: speed.CORE_SHARE * rate for name, rate in rates.items()},
        "payload_bits_per_sample": bits,
        "delivered_share": measured.delivered_share,
    }
    return findings, document


def run(args: argparse.Namespace) -> int:
    radio_options.set_up_logs(args.verbose, uhd_level="warning")
    code = options.chosen_code(args)
    modem_options.sample_rate(args)
    if args.args is None:
        radio_options.refuse_device(args, "a check of the installation alone; give --args")
    checks = {
        "interpreter": _interpreter,
        "module": _module,
        "Companion": _companion,
        "vector target": _vector_target,
        "UHD": _uhd,
        "virtual USRP": _virtual_usrp,
    }
    findings = [_examine(name, check) for name, check in checks.items()]
    more = {}
    # Before a device is opened, whose threads would count too.
    if args.speed:
        speed_findings, more["speed"] = _speed(args, code)
        findings += speed_findings
    if args.args is not None:
        findings += _device_findings(args, code.antennas)
    healthy = all(finding.status != FAILED for finding in findings)
    if args.json:
        report.print_json({"ok": healthy, "checks": [f._asdict() for f in findings], **more})
    else:
        for finding in findings:
            print(f"{finding.status:<8}{finding.name:<15}{finding.detail}")
    return EXIT_OK if healthy else EXIT_FAILED
