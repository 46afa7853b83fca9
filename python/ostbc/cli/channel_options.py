# SPDX-License-Identifier: GPL-3.0-or-later
"""Options of the simulated channel."""
import argparse
import itertools
from typing import Any

from .. import ostbc_python as core
from .._settings import CHANNEL, with_implied_fading
from . import setting_options


def add_channel(parser: argparse.ArgumentParser) -> None:
    """Everything but the SNR, which sweeps take as a list."""
    with_options = (setting for setting in CHANNEL.values() if setting.option)
    for title, settings in itertools.groupby(with_options, lambda setting: setting.group):
        group = parser.add_argument_group(f"simulated channel: {title.lower()}")
        setting_options.add(group, settings, fading="rayleigh")


def channel_config(args: argparse.Namespace, **more: Any) -> Any:
    settings = with_implied_fading(setting_options.given(args, CHANNEL))
    return core.channel_config(seed=args.seed, **settings, **more)
