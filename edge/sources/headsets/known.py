"""What is known of each headset. Live and file sources both read this table, and it needs no BrainFlow."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from edge.base.channels import electrode


class CounterRule(NamedTuple):
    """The counter rises by ``step`` for each packet of ``samples``. Its values are taken mod ``modulus``."""

    modulus: int
    step: int = 1
    samples: int = 1
    others_hz: float = 0.0
    """How many packets of other kinds it may count too, each second."""


@dataclass(frozen=True)
class Known:
    """None stands for a fact that is unknown, or that is up to the user."""

    name: str
    boards: str | None
    """A pattern for the names of the boards that are this headset; None for one that only files come from."""
    rate_hz: float | None
    """The usual one. A board's own description comes first: the Wi-Fi shields run faster."""
    eeg_names: tuple[str, ...] | None
    rail_uv: float | None
    """The amplifier clips at plus and minus this, at its default gain."""
    counter: CounterRule | None
    reference: str | None
    high_pass_hz: float | None
    """The corner of its built-in high-pass, taken as first-order; 0 for a DC-coupled amplifier."""
    other_rates_hz: tuple[float, ...] = ()
    """What other models or settings with the same electrodes give, in files."""


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


_CYTON_NAMES = _names("Fp1 Fp2 C3 C4 P7 P8 O1 O2")
_DAISY_NAMES = _CYTON_NAMES + _names("F7 F8 F3 F4 T7 T8 P3 P4")
_MUSE_NAMES = _names("TP9 AF7 AF8 TP10")
_EPOC_NAMES = _names("AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4")
_UNICORN_NAMES = _names("Fz C3 Cz C4 Pz PO7 Oz PO8")
_CROWN_NAMES = _names("CP3 C3 F5 PO3 PO4 F6 C4 CP4")
_BYTE = CounterRule(256)

# A 4.5 V reference and a gain of 24. With a Daisy, two packets make a sample.
_CYTON = Known("cyton", "cyton|cyton-wifi", 250.0, _CYTON_NAMES, 187_500.0, _BYTE, None, 0.0)
_DAISY = Known("cyton-daisy", "cyton-daisy", 125.0, _DAISY_NAMES, 187_500.0, CounterRule(256, 2), None, 0.0)
# 1.2 V over gains of 1.5 and 51. Firmware 3 counts 0 to 99 or 100 to 199; firmware 2 counts 0, 101 to 200.
# A feedback loop removes its offset, at a corner that we have not measured.
_GANGLION = Known(
    "ganglion", "ganglion|ganglion-native", 200.0, None, 15_686.0, CounterRule(100, samples=2), None, None
)
# Blinks in real recordings decay with a time constant of 0.06 to 0.1 s, which is a corner near 2 Hz.
_MUSE = Known(
    "muse",
    r"muse-(2016|2|s)(-bled)?",
    256.0,
    _MUSE_NAMES,
    1_000.0,
    CounterRule(2**16, samples=12),
    "Fpz",
    2.0,
    (220.0, 500.0),
)
# The low byte of BrainFlow's counter counts EEG blocks. They hold 4 samples, or 2 in the 8-channel presets.
_ATHENA = replace(_MUSE, name="athena", boards="muse-s-athena", rail_uv=725.0, counter=CounterRule(256, 1, 4))
# 2.4 V and a gain of 6. The samples in a packet depend on the number of channels.
# Its counter is shared with 20 packets of orientation and one of the environment each second.
_SHARED = CounterRule(256, samples=16, others_hz=21.0)
_EXPLORE = Known("explore-8", "explore(-plus)?-8-chan", 250.0, None, 4e5, _SHARED, None, 0.0)

HEADSETS = {
    headset.name: headset
    for headset in (
        _CYTON,
        _DAISY,
        replace(_DAISY, name="cyton-daisy-wifi", boards="cyton-daisy-wifi", rate_hz=1000.0, counter=None),
        _GANGLION,
        replace(_GANGLION, name="ganglion-wifi", boards="ganglion-wifi", rate_hz=1600.0, counter=None),
        _MUSE,
        _ATHENA,
        # Which model will answer is not known until it does, so this takes the narrower rails.
        replace(_MUSE, name="any-muse", boards="muse", rail_uv=_ATHENA.rail_uv),
        _EXPLORE,
        replace(_EXPLORE, name="explore-4", boards="explore-4-chan", counter=_SHARED._replace(samples=33)),
        replace(
            _EXPLORE, name="explore-32", boards="explore-plus-32-chan", counter=_SHARED._replace(samples=4)
        ),
        Known("pieeg", "pieeg", 250.0, _CYTON_NAMES, None, None, None, 0.0),
        Known("unicorn", "unicorn", 250.0, _UNICORN_NAMES, 750_000.0, None, "mastoids", 0.0),
        Known("crown", "crown", 256.0, _CROWN_NAMES, None, None, "T7", None, (250.0,)),
        Known("epoc", None, 128.0, _EPOC_NAMES, None, None, "P3", 0.16, (256.0,)),
        Known("insight", None, 128.0, _names("AF3 T7 Pz T8 AF4"), None, None, "left mastoid", None),
        Known("neurosky", None, 512.0, ("Fp1",), 450.0, None, "A1", 3.0),  # 2,048 counts of 0.22 µV
        Known("synthetic", "synthetic", 250.0, None, None, _BYTE, None, None),
    )
}
_UNKNOWN = Known("unknown", None, None, None, None, None, None, None)
# Their electrodes are fixed, and in a set that no one else uses. A Cyton's default is anyone's montage.
_BY_ELECTRODES = {
    frozenset(map(electrode, HEADSETS[name].eeg_names or ())): HEADSETS[name]
    for name in ("muse", "unicorn", "crown", "epoc", "insight")
}


def known_board(name: str) -> Known:
    """The row for a board's name as ``find_board`` spells it; for any other board, one that knows nothing."""
    return next((row for row in HEADSETS.values() if row.boards and re.fullmatch(row.boards, name)), _UNKNOWN)


def by_electrodes(names: Iterable[str]) -> Known | None:
    """The headset that has just these channels."""
    return _BY_ELECTRODES.get(frozenset(map(electrode, names)))


def behind(channels: Iterable[str]) -> Known | None:
    """As ``by_electrodes``, for a stream that may also have inputs with no electrode's name."""
    return by_electrodes(filter(electrode, channels))


def is_muse(channels: Iterable[str]) -> bool:
    return behind(channels) is _MUSE
