"""The eye tracker as a whole: it follows the raw stream, and says twice a second what the eyes are doing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edge.base.channels import canonical
from edge.base.decision import Eyes, Quality, Sight
from edge.base.profile import Profile
from edge.base.stream import Chunk, Floats, StreamInfo
from edge.detect.builtin.eyes.heaviness import Heaviness
from edge.detect.builtin.eyes.history import History
from edge.detect.builtin.eyes.lids import LONGEST_BLINK_S, LOST_S, Lids
from edge.detect.builtin.eyes.sites import Sites, find_sites
from edge.detect.builtin.eyes.usual import UsualBlink
from edge.dsp.spec import SignalSpec
from edge.dsp.windowing import Hop, Tap, Windower
from edge.features.lid_moves import LidMoves
from edge.features.lid_speed import LidSpeed

# The windows serve only to grade the contact. Short ones let the eyes be seen soon after a start or a gap.
SIGNAL = SignalSpec(rate_hz=64.0, band_hz=(1.0, 30.0), window_s=1.0, hop_s=0.5)
# A large blink can pass for movement. Lost samples are the tracker's own concern.
_USABLE = np.isin(np.arange(len(Quality)), (Quality.GOOD, Quality.MOTION, Quality.MISSING))


def watch_eyes(info: StreamInfo, picks: Sequence[int], profile: Profile | None = None) -> "EyeWatch | None":
    """A tracker on the best of ``picks``, or None if none of them is near the eyes."""
    sites = find_sites(info, picks)
    return None if sites is None else EyeWatch(info, sites, profile or Profile())


def joined(taps: Sequence[Tap]) -> Tap | None:
    """One tap that feeds them all."""
    return _Joined(taps) if len(taps) > 1 else next(iter(taps), None)


class _Joined:
    def __init__(self, taps: Sequence[Tap]) -> None:
        self._taps = taps

    def push(self, samples_uv: Floats) -> None:
        for tap in self._taps:
            tap.push(samples_uv)

    def skip(self, n_lost: int) -> None:
        for tap in self._taps:
            tap.skip(n_lost)


class EyeWatch:
    """A ``Tap``. ``sight`` is its latest verdict."""

    def __init__(self, info: StreamInfo, sites: Sites, profile: Profile) -> None:
        near = [position for position in sites.near if position is not None]
        self.channels = tuple(info.channels[position] for position in near)
        self.profile_key = f"eyes {info.rate_hz:.0f} Hz {','.join(sorted(map(canonical, self.channels)))}"
        columns = [near[0] if position is None else position for position in (*sites.near, *sites.far)]
        self._present = np.array([position is not None for position in (*sites.near, *sites.far)])
        self._speed = LidSpeed(info.rate_hz, columns, sites.high_pass_hz or 0.0)
        self._windower = Windower(info, columns, SIGNAL, tap=self._speed)
        self._nothing = np.zeros((0, len(info.channels)))
        self._position = 0
        self._moves = LidMoves((2, 3) if sites.at_ears else (0, 1))
        self._usual = UsualBlink(sites.polarity, sites.blink_uv, profile.baseline(self.profile_key))
        self._lids = Lids(self._moves, self._usual)
        self._lids.sees_place = (sites.high_pass_hz or 0) < 1
        self._heaviness = Heaviness()
        self._history = History()
        self._saccades = 0
        self._unsure_since_s: float | None = None
        self.sight = Sight()

    def push(self, samples_uv: Floats) -> None:
        self._feed(Chunk(self._position, samples_uv))

    def skip(self, n_lost: int) -> None:
        self._feed(Chunk(self._position + n_lost, self._nothing))

    def history(self, out: Floats) -> None:
        """Fill ``out`` with the values of ``history.NAMES``."""
        self._history.fill(out)

    def baseline(self) -> dict[str, Any] | None:
        """The driver's blink, for a profile, once it is known."""
        return self._usual.to_json()

    def snapshot(self) -> dict[str, Any]:
        return {"blink": self.baseline(), "heaviness": [self._heaviness.count, self._heaviness.share]}

    def resume(self, saved: dict[str, Any], were_shut: bool) -> None:
        """Go on from a ``snapshot``. Eyes that ``were_shut`` count as open only once they move."""
        self._heaviness.count, self._heaviness.share = map(float, saved["heaviness"])
        if saved["blink"] is not None:
            self._usual.load(saved["blink"])
        self._unsure_since_s = 0.0 if were_shut else None

    def _feed(self, chunk: Chunk) -> None:
        self._position = chunk.start + len(chunk.samples_uv)
        for hop in self._windower.push(chunk):
            self._look(hop)

    def _look(self, hop: Hop) -> None:
        moves, lids = self._moves, self._lids
        good = _USABLE[hop.quality] & self._present
        before_s = moves.t_s
        if Quality.MOTION in hop.quality[:2].tolist():
            lids.knock(hop.t_s)
        for move in moves.update(self._speed.rings, self._speed.ticks, good):
            lids.take(move)
        lids.settle(moves.still_until_s)
        lost_s = moves.lost_s(before_s, moves.t_s)
        if lost_s > LOST_S:
            if lids.shut_since_s is not None:
                self._unsure_since_s = moves.t_s
            lids.doubt()
        blinks, lids.blinks = lids.blinks, []
        for blink in blinks:
            self._heaviness.add(blink)

        shut_since_s = lids.shut_since_s
        if (
            self._unsure_since_s is not None
            and max(lids.opened_at_s, shut_since_s or 0.0) > self._unsure_since_s
        ):
            self._unsure_since_s = None
        seen = hop.window_uv is not None and lost_s < SIGNAL.hop_s / 2 and self._unsure_since_s is None
        eyes = None if not seen else Eyes.OPEN if shut_since_s is None else Eyes.SHUT
        if eyes is Eyes.OPEN:
            self._heaviness.fade(SIGNAL.hop_s)
        if seen:
            self._history.add(SIGNAL.hop_s, blinks, moves.saccades - self._saccades, shut_since_s is not None)
        self._saccades = moves.saccades
        shut_s = 0.0 if shut_since_s is None else moves.still_until_s - shut_since_s
        self.sight = Sight(
            eyes,
            shut_s,
            self._heaviness.score,
            self.sight.blinks + sum(blink.duration_s <= LONGEST_BLINK_S for blink in blinks),
        )
