# SPDX-License-Identifier: GPL-3.0-or-later
"""The unit of work: plain data in and out, so that it runs alike on a thread or a cluster."""
import hashlib
from dataclasses import dataclass, replace
from typing import Any, Dict, NamedTuple, Optional

from .. import ostbc_python as core

# That of the first release, so that every later one resumes its checkpoints.
_VERSION_IN_KEYS = "0.1.0"


class Counts(NamedTuple):
    """lib/simulation's error_counts. A trial is a codeword or a packet."""

    trials: int = 0
    failed_trials: int = 0
    bits: int = 0
    bit_errors: int = 0
    squared_bit_errors: int = 0

    def plus(self, other: "Counts") -> "Counts":
        return Counts(*(a + b for a, b in zip(self, other)))


def settings_of(config: Any) -> Dict[str, Any]:
    """The fields of a channel_config or modem_config that differ from the defaults."""
    default = type(config)()
    names = [name for name, field in vars(type(config)).items() if isinstance(field, property)]

    def plain(source: Any, name: str) -> Any:
        # An array prints rounded and shortened, which would give two experiments one key.
        value = getattr(source, name)
        return value.tolist() if hasattr(value, "tolist") else value

    return {
        name: plain(config, name)
        for name in sorted(names)
        if repr(plain(config, name)) != repr(plain(default, name))
    }


def describe_code(code: Any) -> Dict[str, Any]:
    """The matrices, not a name: a worker may not have the code's file."""
    return {"A": code.A.tolist(), "B": code.B.tolist(), "rotation_deg": code.rotation_deg}


@dataclass(frozen=True)
class Experiment:
    """All that decides the results at one point. With no `modem`, it is at symbol level."""

    code: Dict[str, Any]
    constellation: str
    rx_antennas: int
    channel: Dict[str, Any]
    modem: Optional[Dict[str, Any]]
    packet_bytes: int
    seed: int
    version: str = core.__version__

    def key(self) -> str:
        text = repr(replace(self, version=_VERSION_IN_KEYS))
        return hashlib.sha256(text.encode()).hexdigest()[:24]

    def run(self, index: int, trials: int) -> Counts:
        """Batch `index`. Its seed is the same at every point, which keeps curves smooth."""
        if self.version != core.__version__:
            raise RuntimeError(f"a worker has gr-ostbc {core.__version__}, not {self.version}")
        code = core.code_from_matrices(self.code["A"], self.code["B"])
        code = code.with_rotation(self.code["rotation_deg"])
        digest = hashlib.sha256(f"{self.seed} {index}".encode()).digest()
        channel = core.channel_config(**self.channel, seed=int.from_bytes(digest[:8], "big"))
        if self.modem is None:
            points = core.constellation(self.constellation)
            counts = core._sweep.symbol_errors(code, points, self.rx_antennas, channel, trials)
        else:
            modem = core.modem_config(**self.modem)
            counts = core._sweep.packet_errors(
                code, modem, self.rx_antennas, channel, self.packet_bytes, trials
            )
        return Counts(*(getattr(counts, name) for name in Counts._fields))
