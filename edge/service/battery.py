"""The headset's battery, steadied: a reading wavers, and a low one should be announced once."""

import logging
from collections.abc import Callable

from edge.base.stream import Source

log = logging.getLogger(__name__)

LOW_PERCENT = 15  # of a headband's five hours or more, that leaves time to reach a stop
RECHARGED_PERCENT = 25
LOG_STEP_PERCENT = 5


class Battery:
    def __init__(self, source: Source | None = None) -> None:
        self.percent: int | None = None
        """None while the headset does not say."""
        self.low = False
        self.on_event: Callable[[str, str], None] = lambda kind, text: None
        """Told of ``battery`` every few percent, and of ``low_battery``."""
        self._source = source
        self._logged: int | None = None

    def read(self) -> None:
        reading = getattr(self._source, "battery_percent", None)
        self.percent = percent = None if reading is None else round(reading)
        if percent is None:
            return
        was_low, self.low = self.low, percent < RECHARGED_PERCENT if self.low else percent <= LOW_PERCENT
        if self._logged is None or abs(percent - self._logged) >= LOG_STEP_PERCENT or self.low != was_low:
            self._logged = percent
            self.on_event("battery", f"{percent}%")
        if self.low and not was_low:
            log.warning("the headset's battery is low, at %d%%; charge it at the next stop", percent)
            self.on_event("low_battery", f"{percent}%")

    @property
    def words(self) -> str:
        """Such as ``80%`` or ``12%, LOW``; empty while it is unknown."""
        return "" if self.percent is None else f"{self.percent}%{', LOW' * self.low}"
