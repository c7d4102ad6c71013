"""Chunks in, decisions out."""

from collections.abc import Sequence
from time import perf_counter
from typing import Any

from edge.base import channels as names
from edge.base.decision import Decision, Evidence, Quality, State
from edge.base.errors import InputError
from edge.base.profile import Profile
from edge.base.stream import Chunk, StreamInfo
from edge.detect.builtin.scorer import BuiltinScorer
from edge.detect.policy import Policy, PolicyConfig
from edge.detect.scorer import Scorer
from edge.detect.trained import TrainedScorer
from edge.dsp.windowing import Hop, Windower
from edge.models.bundle import Bundle

_QUALITIES = tuple(Quality)


class Detector:
    """One driver's stream through the gate, a scorer and the policy. It does no I/O.

    With no ``bundle`` the built-in detector scores. ``channels`` chooses its channels or, with a bundle,
    names the substitutes for the bundle's own, in their order. With no ``mains_hz``, 50 and 60 Hz both go.
    """

    def __init__(
        self,
        info: StreamInfo,
        bundle: Bundle | None = None,
        *,
        channels: Sequence[str] | None = None,
        mains_hz: float | None = None,
        policy: PolicyConfig | None = None,
        profile: Profile | None = None,
    ) -> None:
        picks = _choose_channels(info, bundle, channels)
        self.channels = tuple(info.channels[position] for position in picks)
        self._profile = profile or Profile()
        self._scorer: Scorer = (
            BuiltinScorer(self.channels, info.rate_hz, self._profile)
            if bundle is None
            else TrainedScorer(bundle, self.channels, self._profile)
        )
        self.hop_s = self._scorer.signal.hop_s
        self._windower = Windower(info, picks, self._scorer.signal, mains_hz)
        self._policy = Policy(policy or PolicyConfig())

    def push(self, chunk: Chunk) -> list[Decision]:
        """The decisions that fall due in this chunk, or in the gap before it."""
        began = perf_counter()
        return [self._decide(hop, began) for hop in self._windower.push(chunk)]

    def acknowledge(self) -> None:
        """The driver has answered the warning."""
        self._policy.acknowledge()

    def set_moving(self, moving: bool) -> None:
        """Warnings pause while the vehicle stands still."""
        self._policy.set_moving(moving)

    def profile(self) -> Profile | None:
        """The profile with this drive's baseline in it, once calibration is complete."""
        baseline = self._scorer.baseline()
        return None if baseline is None else self._profile.with_baseline(self._scorer.profile_key, baseline)

    def _snapshot(self) -> dict[str, Any]:
        """For ``carryover``, and no part of the public interface."""
        scorer = self._scorer
        return {"policy": self._policy.snapshot(), "key": scorer.profile_key, "scorer": scorer.snapshot()}

    def _resume(self, saved: dict[str, Any]) -> None:
        """The warning goes on whichever model now runs; a calibration fits only the one that learnt it."""
        self._policy.resume(*saved["policy"])
        if saved["key"] == self._scorer.profile_key and saved["scorer"] is not None:
            self._scorer.resume(saved["scorer"])

    def _decide(self, hop: Hop, began: float) -> Decision:
        if hop.window_uv is not None:
            evidence = self._scorer.score(hop.t_s, hop.window_uv, hop.quality)
        else:
            evidence = Evidence(reason=State.NO_SIGNAL if hop.after_gap else State.CALIBRATING)
        state, warning = self._policy.update(hop.t_s, evidence)
        return Decision(
            t=hop.t_s,
            state=state,
            warning=warning,
            score=evidence.score,
            quality={n: _QUALITIES[q] for n, q in zip(self.channels, hop.quality.tolist(), strict=True)},
            calibration=self._scorer.calibration,
            label=evidence.label,
            probabilities=evidence.probabilities,
            estimate=evidence.estimate,
            latency_ms=(perf_counter() - began) * 1e3,
        )


def _choose_channels(info: StreamInfo, bundle: Bundle | None, wanted: Sequence[str] | None) -> list[int]:
    if bundle is None:
        return names.pick_default(info.channels) if wanted is None else names.pick(wanted, info.channels)
    trained = bundle.manifest.channels
    if wanted is None:
        remedy = "train on these channels, or name substitutes in the model's order with --channels"
        return names.pick(trained, info.channels, remedy)
    if len(wanted) != len(trained):
        raise InputError(
            f"the model takes {len(trained)} channels ({', '.join(trained)}) but --channels names "
            f"{len(wanted)} ({', '.join(wanted)}); name one substitute for each"
        )
    if sorted(map(names.canonical, wanted)) == sorted(map(names.canonical, trained)):
        wanted = trained  # the model's own channels in another order are no substitution
    return names.pick(wanted, info.channels)
