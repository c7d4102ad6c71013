"""Bring up the configured CAN interface: ``python -m edge.deploy.can_link CONFIG``.

This takes CAP_NET_ADMIN, which the service itself must not have, so it runs as a unit of its own.
"""

import json
import sys
from pathlib import Path
from typing import Any

from edge.base.errors import InputError
from edge.deploy import tools
from edge.service.config import salvage_outputs
from firmware_bridge.config import CanConfig

BUS_OFF_RESTART_MS = 500
INTERFACES = Path("/sys/class/net")


def steps(config: CanConfig, link: dict[str, Any]) -> list[list[str]]:
    """Arguments for ``ip link set dev NAME``, given the link as ``ip -details -json link`` shows it."""
    is_up = "UP" in link["flags"]
    info = link.get("linkinfo", {})
    if info.get("info_kind") != "can":  # a virtual link, which has no bitrate
        return [] if is_up else [["up"]]
    now = info.get("info_data", {})
    bitrate = now.get("bittiming", {}).get("bitrate")
    if not (wanted := config.bitrate or bitrate):
        raise InputError(f"{config.channel} has no bitrate; set bitrate under [outputs.can], such as 500000")
    mode = []
    if ("LISTEN-ONLY" in now.get("ctrlmode", ())) == config.transmit:
        mode = ["listen-only", "off" if config.transmit else "on"]
    at_rate = bitrate and abs(bitrate - wanted) < 0.01 * wanted  # the clock divides inexactly
    if is_up and at_rate and not mode:
        return [["down"], ["up"]] if _stays_off(link) else []  # restart-ms is set only while it is down
    return [["down"], ["type", "can", "bitrate", str(wanted), *mode], ["up"]]


def _stays_off(link: dict[str, Any]) -> bool:
    """Whether the controller would stay silent for good after a bus-off."""
    return link.get("linkinfo", {}).get("info_data", {}).get("restart_ms") == 0


def bring_up(config: CanConfig) -> None:
    name = config.channel
    if config.interface != "socketcan" or not name or not (INTERFACES / name).exists():
        return  # udev starts this again when an adapter appears
    shown = tools.run("ip", "-details", "-json", "link", "show", "dev", name, doing=f"find {name}")
    (link,) = json.loads(shown.stdout)
    for step in steps(config, link):
        tools.run("ip", "link", "set", "dev", name, *step, doing=f"bring up {name}")
        if step == ["down"] and _stays_off(link):  # some USB adapters refuse this, and recover by themselves
            restart = ["type", "can", "restart-ms", BUS_OFF_RESTART_MS]
            tools.run("ip", "link", "set", "dev", name, *restart, doing=f"bring up {name}", ok=(0, 2))


if __name__ == "__main__":
    try:
        bring_up(salvage_outputs(Path(sys.argv[1])).can)
    except InputError as error:
        sys.exit(str(error))
