"""The loop: source, detector, outputs. Whatever it calls returns at once."""

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from edge.base.decision import Decision, Eyes, Quality
from edge.base.stream import Chunk
from edge.detect.detector import Detector
from edge.service.battery import Battery
from edge.service.notify import Notifier
from firmware_bridge.bridge import Bridge
from firmware_bridge.protocol import Status


@dataclass
class Service:
    detector: Detector
    bridge: Bridge
    notifier: Notifier
    sinks: Sequence[Callable[[Decision], None]] = ()
    """They get each decision after the vehicle has."""
    on_event: Callable[[str], None] = lambda kind: None
    """Told of ``acknowledged``, ``standstill`` and ``moving``."""
    simulated: bool = False
    fallback: bool = False
    battery: Battery = field(default_factory=Battery)
    scored: bool = field(default=False, init=False)
    """Whether any decision has had a score."""
    _moving: bool = field(default=True, init=False)

    def run(self, chunks: Iterable[Chunk], stop: threading.Event) -> None:
        """Until the chunks end or ``stop`` is set. Only this loop feeds the watchdog and the bridge."""
        self.notifier.ready()
        for chunk in chunks:
            if stop.is_set():
                break
            self._take_inputs()
            for decision in self.detector.push(chunk):
                self.bridge.publish(self._status(decision))
                self.scored |= decision.score is not None
                self.battery.read()
                for sink in self.sinks:
                    sink(decision)
            self.notifier.feed()

    def acknowledge(self) -> None:
        self.detector.acknowledge()
        self.on_event("acknowledged")

    def _take_inputs(self) -> None:
        if self.bridge.take_acknowledgement():
            self.acknowledge()
        if (moving := self.bridge.moving()) != self._moving:
            self._moving = moving
            self.detector.set_moving(moving)
            self.on_event("moving" if moving else "standstill")

    def _status(self, decision: Decision) -> Status:
        good = sum(quality == Quality.GOOD for quality in decision.quality.values())
        return Status(
            state=decision.state.value,
            warning=decision.warning,
            score=decision.score,
            quality=good / len(decision.quality),
            fallback=self.fallback,
            simulated=self.simulated,
            paused=not self._moving,
            eyes_shut=decision.eyes is Eyes.SHUT,
            battery_low=self.battery.low,
        )
