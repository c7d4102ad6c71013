"""What a run says of itself: its introduction, its JSON lines and its status line."""

import json
import logging
import sys
from collections.abc import Callable
from typing import Any

from edge.base import channels as names
from edge.base.decision import Decision
from edge.base.stream import Source
from edge.service.fallback import BUILT_IN, LAST_GOOD, Choice
from edge.service.notify import Notifier
from edge.sources.headsets.headset import Headset
from firmware_bridge.bridge import Bridge

log = logging.getLogger(__name__)

_FALLBACKS = {LAST_GOOD: "FALLBACK to the last good model, ", BUILT_IN: "FALLBACK to ", None: ""}


def model_name(choice: Choice) -> str:
    return "the built-in detector" if choice.bundle is None else choice.bundle.manifest.method


def is_simulated(source: Source, choice: Choice) -> bool:
    """Whether the signal is simulated, or the model was trained on such."""
    return source.info.simulated or (choice.bundle is not None and choice.bundle.manifest.simulated)


def introduce(source: Source, choice: Choice, wanted: tuple[str, ...] | None) -> None:
    info, bundle, used = source.info, choice.bundle, choice.detector.channels
    through = f", through {source.driver}" if isinstance(source, Headset) else ""
    log.info("source: %s at %g Hz%s%s", info.name, info.rate_hz, through, " (SIMULATED EEG)" * info.simulated)
    details = "" if bundle is None else f" from {bundle.path}, run by {bundle.backend}"
    if bundle is not None and bundle.manifest.simulated:
        details += " (trained on SIMULATED EEG: it says nothing about a real driver)"
    log.info("model: %s%s%s", _FALLBACKS[choice.fallback], model_name(choice), details)

    keys = list(map(names.canonical, used))
    if bundle is not None:
        own = bundle.manifest.channels
        why = (
            "the model's own"
            if keys == list(map(names.canonical, own))
            else f"substitutes for {', '.join(own)}"
        )
    elif keys == list(map(names.canonical, wanted or ())):
        why = "as asked"
    elif keys in (["FP1", "FP2"], ["AF7", "AF8"]):
        why = "the forehead pair"
    else:
        why = "all the EEG there is, as it has neither Fp1/Fp2 nor AF7/AF8"
    log.info("channels: %s (%s)", ", ".join(used), why)


def json_lines(with_model: bool, marks: dict[str, Any]) -> Callable[[Decision], None]:
    def write(decision: Decision) -> None:
        sys.stdout.write(json.dumps(decision.to_json(with_model=with_model) | marks) + "\n")

    return write


def health(
    source: Source, choice: Choice, bridge: Bridge, notifier: Notifier, notes: list[Callable[[str], None]]
) -> Callable[[Decision], None]:
    """A sink that keeps systemd's status line true, and tells ``notes`` when a fault comes or goes."""
    running = (
        f"{_FALLBACKS[choice.fallback]}{model_name(choice)}{', SIMULATED' * is_simulated(source, choice)}"
    )
    told = ""

    def report(decision: Decision) -> None:
        nonlocal told
        faults = [f"{output} output: {fault}" for output, fault in bridge.faults.items()]
        if isinstance(source, Headset) and (problem := source.problem):
            faults.insert(0, problem)
        if (text := "; ".join(faults)) != told:
            told = text
            for note in notes:
                note(text)
        notifier.status("; ".join([f"{decision.state}, warning {decision.warning}", running, *faults]))

    return report
