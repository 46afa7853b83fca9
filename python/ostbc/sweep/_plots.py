# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate curves, and the distribution and spectrum of what leaves the amplifiers."""
import io
import itertools
import math
from typing import Any, Dict, List, Sequence, Tuple

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from .. import ostbc_python as core
from ._curve import Curve
from ._results import Row

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "os^Dv<>P"
_LIMIT_TITLES = {"average": "Equal average power", "peak": "Equal peak power"}
_AXIS_NAMES = {"snr_db": "SNR", "ebn0_db": "Eb/N0"}
# Room beside the signal for the amplifier's third- and fifth-order products.
_OVERSAMPLED_RATE = 8
_SEGMENT = 512


def _names(curve: Curve) -> Tuple[str, ...]:
    return (curve.code.name, curve.constellation.upper(), f"{curve.rx_antennas} RX")


def _styles(names: Sequence[Tuple[str, ...]]) -> Dict[Tuple[str, ...], Dict[str, Any]]:
    """A look for each distinct link, labelled with its code and whatever else differs."""
    differs = [column == 0 or len(set(words)) > 1 for column, words in enumerate(zip(*names))]
    looks = zip(itertools.cycle(_COLOURS), itertools.cycle(_MARKERS))
    return {
        name: {
            # The spaces and backslashes keep a code's name from being hidden or read as TeX.
            "label": " " + ", ".join(itertools.compress(name, differs)).replace("$", r"\$"),
            "color": colour,
            "marker": marker,
        }
        for name, (colour, marker) in zip(dict.fromkeys(names), looks)
    }


def _caption(curves: Sequence[Curve]) -> str:
    shared = curves[0].shared
    words = [same[0] for same in list(zip(*map(_names, curves)))[1:] if len(set(same)) == 1]
    fading = shared.channel.get("fading", "fixed")
    words.append("no fading" if fading == "fixed" else f"{fading.title()} fading")
    if "multipath" in shared.channel:
        words.append(shared.channel["multipath"])
    if shared.modem is None:
        words.append("ideal channel knowledge")
    else:
        modem = core.modem_config(**shared.modem)
        words += [f"{modem.waveform.upper()}, FEC {modem.fec}, {shared.packet_bytes} bytes"]
        words.append("ideal receiver" if modem.ideal else "real receiver")
    return ", ".join(words + _amplifier_words(curves[0]))


def _amplifier_words(curve: Curve) -> List[str]:
    if curve.shared.backoff_db is not None:
        return [f"amplifiers backed off {curve.shared.backoff_db:g} dB"]
    return ["amplifiers"] if "amplifier_saturation" in curve.channel else []


def _draw_rates(axes: Any, rows: Sequence[Row], axis: str, rate: str, style: Any) -> None:
    seen = [row for row in rows if row[rate] > 0]
    x, y, low, high = (
        np.array([row[key] for row in seen])
        for key in (axis, rate, f"{rate}_low", f"{rate}_high")
    )
    has_theory = rate == "ber" and rows[0]["theory_ber"] is not None
    axes.errorbar(
        x,
        y,
        np.abs([y - low, high - y]),
        linestyle="none" if has_theory else "-",
        linewidth=1.2,
        fillstyle="none",
        capsize=2,
        **style,
    )


def _draw_theory(axes: Any, curve: Curve, rows: Sequence[Row], axis: str, colour: str) -> None:
    snr_db = np.linspace(rows[0]["snr_db"], rows[-1]["snr_db"], 100)
    theory = [curve.theory_ber(value) for value in snr_db]
    axes.plot(snr_db + rows[0][axis] - rows[0]["snr_db"], theory, color=colour, linewidth=1)


def error_rates(results: Sequence[Tuple[Curve, Sequence[Row]]], axis: str) -> Figure:
    """A panel per power limit: of bit errors, or at packet level of lost packets."""
    curves = [curve for curve, _ in results]
    rate = "ber" if curves[0].shared.modem is None else "per"
    limits = list(dict.fromkeys(curve.power_limit for curve in curves))
    styles = _styles([_names(curve) for curve in curves])
    figure = Figure(figsize=(4.5 + 3 * len(limits), 4.6), layout="constrained")
    panels = figure.subplots(1, len(limits), sharex=True, sharey=True, squeeze=False)[0]
    measured = [row[rate] for _, rows in results for row in rows if row[rate] > 0] or [1e-6, 1]
    panels[0].set_yscale("log")
    panels[0].set_ylim(min(measured) / 3, min(1.2, 3 * max(measured)))
    panels[0].set_ylabel("bit error rate" if rate == "ber" else "packet error rate")
    for axes, limit in zip(panels, limits):
        theory = []
        for curve, rows in results:
            if curve.power_limit == limit:
                style = styles[_names(curve)]
                _draw_rates(axes, rows, axis, rate, style)
                if rate == "ber" and rows[0]["theory_ber"] is not None:
                    _draw_theory(axes, curve, rows, axis, style["color"])
                    theory = ["lines: theory"]
        axes.set_title(_LIMIT_TITLES[limit])
        axes.set_xlabel(f"{_AXIS_NAMES[axis]} of the {limit} power (dB)")
        axes.grid(alpha=0.3)
        axes.legend(title="\n".join([*theory, "bars: 95%"]), loc="lower left")
    figure.suptitle(_caption(curves), fontsize="medium", wrap=True)
    return figure


def _oversampled(x: np.ndarray, factor: int) -> np.ndarray:
    if factor == 1:
        return x
    spectrum = np.fft.fftshift(np.fft.fft(x))
    wide = np.fft.ifft(np.fft.ifftshift(np.pad(spectrum, len(x) * (factor - 1) // 2))) * factor
    # The ends ring, since the samples are not periodic.
    return wide[_SEGMENT * factor : -_SEGMENT * factor]


def amplified(curve: Curve) -> Tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Of all antennas together, after the amplifiers, in dB over the limited power: levels, the
    share of samples above each, frequencies in symbol rates, and the power density at each."""
    rate = curve.channel.get("samples_per_symbol")
    factor = math.ceil(_OVERSAMPLED_RATE / rate) if rate else 1
    amplifier = core.channel_config(**curve.channel)
    edges_db = np.arange(-30, 20, 0.05)
    above, density = np.zeros(len(edges_db)), np.zeros(_SEGMENT)
    window = np.blackman(_SEGMENT)
    for antenna in curve.samples():
        x = core._sweep.amplify(amplifier, _oversampled(antenna, factor))
        x /= math.sqrt(curve.limited_power)
        below = np.searchsorted(np.sort(np.abs(x) ** 2), 10 ** (edges_db / 10))
        above += 1 - below / len(x)
        segments = x[: len(x) // _SEGMENT * _SEGMENT].reshape(-1, _SEGMENT) * window
        density += np.mean(np.abs(np.fft.fft(segments)) ** 2, axis=0) / np.sum(window**2)
    span = (rate or 1) * factor
    frequencies = np.fft.fftshift(np.fft.fftfreq(_SEGMENT, 1 / span))
    density_db = 10 * np.log10(np.fft.fftshift(density) / (span * curve.code.antennas) + 1e-30)
    return edges_db, above / curve.code.antennas, frequencies, density_db


def power(curves: Sequence[Curve]) -> Figure:
    """A row per power limit. Only a waveform has a spectrum, so symbols get no such panel."""
    curves = [curve for curve in curves if curve.rx_antennas == curves[0].rx_antennas]
    limits = list(dict.fromkeys(curve.power_limit for curve in curves))
    columns = 1 if curves[0].shared.modem is None else 2
    styles = _styles([_names(curve) for curve in curves])
    figure = Figure(figsize=(4.5 + 3 * columns, 0.6 + 3.4 * len(limits)), layout="constrained")
    for panels, limit in zip(figure.subplots(len(limits), columns, squeeze=False), limits):
        highest_db = 0.0
        for curve in (curve for curve in curves if curve.power_limit == limit):
            style = {**styles[_names(curve)], "marker": None, "linewidth": 1.3}
            levels_db, share, frequencies, density_db = amplified(curve)
            highest_db = max(highest_db, levels_db[np.count_nonzero(share) - 1])
            panels[0].semilogy(levels_db, np.maximum(share, 1e-9), **style)
            for axes in panels[1:]:
                axes.plot(frequencies, density_db, **style)
                axes.set(
                    xlim=(-2.5, 2.5), ylim=(-70, 5), title=f"{_LIMIT_TITLES[limit]}: spectrum"
                )
                axes.set(xlabel="frequency (symbol rates)", ylabel=f"dB over the {limit} power")
        panels[0].set(xlim=(highest_db - 9, highest_db + 1), ylim=(1e-4, 1.3))
        panels[0].set(xlabel=f"dB over the {limit} power", ylabel="share of samples above")
        panels[0].set_title(f"{_LIMIT_TITLES[limit]}: power of an antenna")
        panels[0].legend(loc="lower left")
        for axes in panels:
            axes.grid(alpha=0.3)
    words = _amplifier_words(curves[0])
    figure.suptitle(f"After {words[0]}" if words else "Linear amplifiers", fontsize="medium")
    return figure


def to_bytes(figure: Figure, kind: str) -> bytes:
    """`kind` is "png" or "svg". The same figure gives the same bytes."""
    image = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "ostbc"}):
        figure.savefig(image, format=kind, metadata={"Date": None} if kind == "svg" else None)
    return image.getvalue()
