"""Putting a run together from its configuration, and taking it apart again."""

import gc
import json
import logging
import signal
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from edge import channels as names
from edge.bundle import Bundle, load_bundle
from edge.carryover import Carryover
from edge.config import Config
from edge.decision import Decision
from edge.detector import Detector
from edge.errors import InputError
from edge.fallback import BUILT_IN, LAST_GOOD, Choice, choose_model, keep_as_last_good
from edge.notify import Notifier
from edge.profile import Profile, load_profile
from edge.profile_saver import ProfileSaver
from edge.service import Service
from edge.sources.headset import Headset
from edge.sources.pacing import by_hop, limited, paced
from edge.startup import RunOptions
from edge.stream import Chunk, Source
from edge.warmup import warm_up
from firmware_bridge.bridge import Bridge

log = logging.getLogger(__name__)

COPY_WAIT_S = 3.0
_FALLBACKS = {LAST_GOOD: "FALLBACK to the last good model, ", BUILT_IN: "FALLBACK to ", None: ""}


def launch(
    source: Source,
    config: Config,
    options: RunOptions,
    bridge: Bridge,
    notifier: Notifier,
    stop: threading.Event,
) -> None:
    """Run until the source ends or ``stop`` is set."""
    profile_path = config.storage.profile_path()
    choice = _choose(source, config, options, _profile(profile_path, options.service))
    detector, bundle, fallback = choice
    simulated = source.info.simulated or (bundle is not None and bundle.manifest.simulated)
    about: dict[str, Any] = {"source": source.info.name, "model": _model_name(choice)}
    about |= {"simulated": simulated, "fallback": fallback is not None}
    _introduce(source, choice, config.detector.channels)

    sinks: list[Callable[[Decision], None]] = []
    notes: list[Callable[[str], None]] = []
    service = Service(detector, bridge, notifier, sinks, simulated=simulated, fallback=fallback is not None)
    with ExitStack() as stack:
        if options.as_json:
            marks = {"simulated": simulated} | ({"fallback": fallback} if options.service else {})
            sinks.append(_json_lines(config.detector.model is not None, marks))
        else:
            from edge.views import open_view

            view = stack.enter_context(open_view(**about, on_acknowledge=service.acknowledge))
            sinks.append(view.show)
            notes.append(view.note)
        keeps_log = options.service and config.storage.trip_log
        if folder := options.trip_log or (config.storage.directory() / "trips" if keeps_log else None):
            from edge.triplog import TripLog

            trip = stack.enter_context(TripLog(folder, channels=detector.channels, **about))
            sinks.append(trip.add)
            notes.append(lambda text: trip.event("fault" if text else "recovered", text))
            service.on_event = trip.event
        if profile_path is not None:
            saver = ProfileSaver(detector, profile_path)
            stack.callback(saver.close)
            sinks.append(saver.update)
        if options.service and config.headset.is_live:
            carryover = Carryover(detector, config.storage.directory())
            stack.callback(carryover.close)
            sinks.append(carryover.update)
        if options.service and bundle is not None and fallback is None:
            copying = threading.Thread(
                target=keep_as_last_good, args=(bundle, config.storage.directory()), daemon=True
            )
            copying.start()
            stack.callback(copying.join, COPY_WAIT_S)
        running = f"{_FALLBACKS[fallback]}{about['model']}{', SIMULATED' if simulated else ''}"
        sinks.append(_health(source, bridge, notifier, running, notes))

        gc.freeze()  # a full collection would walk numba's objects, and hold up a decision
        signal.signal(signal.SIGTERM, lambda *_: stop.set())  # the loop ends its turn, and all is saved
        service.run(_chunks(source, detector.hop_s, options), stop)
    if not service.scored and not stop.is_set():
        log.warning("no verdict: the signal ended before enough of it was good to calibrate and score")


def _profile(path: Path | None, forgiving: bool) -> Profile | None:
    try:
        return None if path is None else load_profile(path)
    except InputError as error:
        if not forgiving or path is None:
            raise
        log.error("calibrating afresh: %s", error)
        with suppress(OSError):
            if path.is_file():
                path.replace(f"{path}.unreadable")  # rather than write over it
        return None


def _choose(source: Source, config: Config, options: RunOptions, profile: Profile | None) -> Choice:
    settings = config.detector

    def build(bundle: Bundle | None, channels: tuple[str, ...] | None) -> Detector:
        detector = Detector(
            source.info,
            bundle,
            channels=channels,
            mains_hz=settings.mains_hz,
            policy=config.policy,
            profile=profile,
        )
        if isinstance(source, Headset) or options.realtime or options.service:
            warm_up(source.info, bundle, detector.channels)
        return detector

    if options.service:
        return choose_model(
            settings.model, settings.provider, settings.channels, config.storage.directory(), build
        )
    bundle = None if settings.model is None else load_bundle(settings.model, settings.provider)
    return Choice(build(bundle, settings.channels), bundle)


def _model_name(choice: Choice) -> str:
    return "the built-in detector" if choice.bundle is None else choice.bundle.manifest.method


def _introduce(source: Source, choice: Choice, wanted: tuple[str, ...] | None) -> None:
    info, bundle, used = source.info, choice.bundle, choice.detector.channels
    through = f", through {source.driver}" if isinstance(source, Headset) else ""
    log.info("source: %s at %g Hz%s%s", info.name, info.rate_hz, through, " (SIMULATED EEG)" * info.simulated)
    details = "" if bundle is None else f" from {bundle.path}, run by {bundle.backend}"
    if bundle is not None and bundle.manifest.simulated:
        details += " (trained on SIMULATED EEG: it says nothing about a real driver)"
    log.info("model: %s%s%s", _FALLBACKS[choice.fallback], _model_name(choice), details)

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


def _json_lines(with_model: bool, marks: dict[str, Any]) -> Callable[[Decision], None]:
    def write(decision: Decision) -> None:
        sys.stdout.write(json.dumps(decision.to_json(with_model=with_model) | marks) + "\n")

    return write


def _health(
    source: Source, bridge: Bridge, notifier: Notifier, running: str, notes: list[Callable[[str], None]]
) -> Callable[[Decision], None]:
    """A sink that keeps systemd's status line true, and tells ``notes`` when a fault comes or goes."""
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


def _chunks(source: Source, hop_s: float, options: RunOptions) -> Iterable[Chunk]:
    rate_hz = source.info.rate_hz
    chunks: Iterable[Chunk] = source
    if options.duration_s is not None:
        chunks = limited(chunks, round(options.duration_s * rate_hz))
    if isinstance(source, Headset):
        source.align(hop_s)
        return chunks
    chunks = by_hop(chunks, hop_s * rate_hz)
    return paced(chunks, rate_hz) if options.realtime else chunks
