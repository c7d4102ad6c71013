"""Finding a speaker. A card's number changes with what was plugged in first, so cards go by name."""

import os
import re
from pathlib import Path

from firmware_bridge.sound.alsa import Stream, library

CARDS = Path("/proc/asound/cards")
KINDS = ("usb", "jack", "hdmi")
DEFAULT = "default"
_CARD = re.compile(r"(?m)^\s*\d+ \[(\S+)\s*\]: (.*)")
_SOUND_SERVERS = ("pipewire-0", "pulse/native")


def listing() -> str:
    """The kernel's list of cards, which changes when one comes or goes."""
    try:
        return CARDS.read_text(errors="replace")
    except OSError:
        return ""


def candidates(wanted: str) -> list[str]:
    """ALSA's names to try for the ``device`` setting, the best first."""
    word = wanted.lower()
    if word not in ("auto", *KINDS):
        return [wanted]
    found: dict[str, list[str]] = {kind: [] for kind in (*KINDS, "other")}
    for name, description in _CARD.findall(listing()):
        if description.startswith("USB-Audio"):
            found["usb"].append(f"plughw:CARD={name}")
        elif "hdmi" in description.lower() or name == "HDA":  # a Jetson's is "HDA"
            # A Pi's takes only the frames that its sysdefault makes; on HDA the first port is device 3.
            found["hdmi"] += [f"sysdefault:CARD={name}", f"plughw:CARD={name},DEV=3"]
        elif "headphones" in description.lower():
            found["jack"].append(f"plughw:CARD={name}")
        elif name != "APE":  # a Jetson's audio hub opens, with nothing wired to it
            found["other"].append(f"sysdefault:CARD={name}")
    if word == "auto":
        # On a desktop the user has chosen a speaker already, and other programs share it.
        first = [DEFAULT] * _has_sound_server()
        ranked = [*first, *found["usb"], *found["jack"], DEFAULT, *found["other"], *found["hdmi"]]
        return list(dict.fromkeys(ranked))
    return found[word] + found["other"] * (word == "jack")


def open_stream(wanted: str) -> Stream:
    """The first candidate that opens. A webcam's microphone is a USB card too, and does not."""
    library()
    refusals = []
    for device in candidates(wanted):
        try:
            return Stream(device)
        except OSError as error:
            refusals.append(str(error))
    cause = f" ({refusals[0]})" if refusals else f" on {wanted}"
    raise OSError(f"no speaker{cause}; plug one in, or set device to a name from 'aplay -L'")


def _has_sound_server() -> bool:
    folder = os.environ.get("XDG_RUNTIME_DIR")
    return folder is not None and any(os.access(Path(folder, name), os.F_OK) for name in _SOUND_SERVERS)
