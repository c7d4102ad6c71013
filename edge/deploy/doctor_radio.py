"""The doctor's checks of Bluetooth: the daemon, the adapter and the block. Nothing is scanned for."""

import asyncio
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from edge.deploy.doctor_machine import Finding

ADAPTERS = Path("/sys/class/bluetooth")
SWITCHES = Path("/sys/class/rfkill")
ANSWER_S = 10.0  # D-Bus may have to start the daemon first
_ADAPTER = "org.bluez.Adapter1"


class _NoAnswer(Exception):
    """Its arguments are the cause and the remedy."""


def examine() -> Iterator[Finding]:
    if sys.platform != "linux":
        yield Finding("bluetooth", "ok", f"not checked on {sys.platform}")
        return
    try:
        adapters = asyncio.run(_adapters_of_daemon())
    except _NoAnswer as error:
        yield Finding("bluetooth daemon", "fault", *error.args)
        adapters = {path.name: {} for path in ADAPTERS.glob("hci*") if ":" not in path.name}
    else:
        yield Finding("bluetooth daemon", "ok", "BlueZ answers")
    yield _adapter(adapters)
    yield _block()


async def _adapters_of_daemon() -> dict[str, dict[str, Any]]:
    """Each adapter's properties, by its name."""
    try:
        from dbus_fast import MessageType
    except ImportError as error:
        raise _NoAnswer(f"it cannot be asked: {error}", "run pip install --force-reinstall bleak") from None
    start = "run sudo apt install bluez, then sudo systemctl enable --now bluetooth"
    try:
        reply = await asyncio.wait_for(_ask(), ANSWER_S)
    except asyncio.TimeoutError:
        raise _NoAnswer("BlueZ does not answer", "run sudo systemctl restart bluetooth") from None
    except Exception as error:  # dbus-fast's own errors share no base
        raise _NoAnswer(f"the system's D-Bus cannot be reached: {error}", start) from None
    if reply.message_type is MessageType.ERROR:
        if reply.error_name.endswith("AccessDenied"):
            remedy = "run sudo usermod -aG bluetooth $USER, then log in again"
            raise _NoAnswer("this user may not talk to BlueZ", remedy)
        raise _NoAnswer("BlueZ is not running", f"{start}; it starts only once there is an adapter")
    return {
        path.rpartition("/")[2]: {key: variant.value for key, variant in interfaces[_ADAPTER].items()}
        for path, interfaces in reply.body[0].items()
        if _ADAPTER in interfaces
    }


async def _ask() -> Any:
    from dbus_fast import BusType, Message
    from dbus_fast.aio import MessageBus

    bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
    try:
        return await bus.call(
            Message("org.bluez", "/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")
        )
    finally:
        bus.disconnect()


def _adapter(adapters: dict[str, dict[str, Any]]) -> Finding:
    check, names = "bluetooth adapter", ", ".join(sorted(adapters))
    if not adapters:
        remedy = "plug in a USB Bluetooth adapter; on a Pi, take dtoverlay=disable-bt out of config.txt"
        return Finding(check, "fault", "there is none", remedy)
    powered = [name for name, found in adapters.items() if found.get("Powered", True)]
    if not powered:
        return Finding(
            check, "fault", f"{names} is switched off", "lift any block, then run bluetoothctl power on"
        )
    if not any("central" in adapters[name].get("Roles", ["central"]) for name in powered):
        return Finding(
            check, "fault", f"{names} lacks Bluetooth Low Energy", "use one of version 4.0 or later"
        )
    return Finding(check, "ok", names)


def _block() -> Finding:
    found: dict[str, list[str]] = {"hard": [], "soft": []}
    for switch in sorted(SWITCHES.glob("rfkill*")):
        with suppress(OSError):  # unplugged meanwhile
            if (switch / "type").read_text().strip() == "bluetooth":
                for kind, names in found.items():
                    if (switch / kind).read_text().strip() == "1":
                        names.append((switch / "name").read_text().strip())
    check = "bluetooth block"
    if names := found["hard"]:
        remedy = "turn the radio on with its switch, or in the firmware's settings"
        return Finding(check, "fault", f"{', '.join(names)} is blocked by a switch", remedy)
    if names := found["soft"]:
        return Finding(check, "fault", f"{', '.join(names)} is blocked", "run sudo rfkill unblock bluetooth")
    return Finding(check, "ok", "not blocked")
