"""The tables of docs/eyes.md."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from statistics import median

from benchmarks.detection.trial import Setting, Trial, run_trial
from edge import PolicyConfig

Table = list[Sequence[str]]

CLOSURES, AWAKE = ("cued-fp", "closures-emotiv"), ("awake-muse", "desk-muse")
SETS = (*CLOSURES, "long-blinks-muse", "open-shut-muse", "open-shut-fp", *AWAKE)
SETTINGS = {
    "`shut_s = 0.8`": Setting(PolicyConfig(shut_s=0.8)),
    f"**The default, {PolicyConfig().shut_s:g}**": Setting(),
    "`shut_s = 2.8`": Setting(PolicyConfig(shut_s=2.8)),
    "The default, with 2% of packets lost": Setting(lost_share=0.02),
}


def tables(folder: Path) -> dict[str, Table]:
    @cache
    def trials(name: str, setting: Setting) -> list[Trial]:
        paths = sorted(folder.glob(f"{name}/*.edf")) or [folder / f"{name}.edf"]
        return [run_trial(path, setting) for path in paths]

    def of(*names: str, setting: Setting | None = None) -> list[Trial]:
        return [trial for name in names for trial in trials(name, setting or Setting())]

    by_set: Table = [("Set", "Usable files", "Episodes warned", "Delay", *_FALSE)]
    for name in SETS:
        usable = f"{sum(trial.usable for trial in of(name))} of {len(of(name))}"
        by_set.append((f"`{name}`", usable, *_detected(of(name)), *_false(of(name))))
    curve: Table = [("Setting", "Closures warned", "Delay", *_FALSE)]
    for label, setting in SETTINGS.items():
        curve.append(
            (label, *_detected(of(*CLOSURES, setting=setting)), *_false(of(*AWAKE, setting=setting)))
        )
    return {"eyes": by_set, "counts": _counts(of), "curve": curve}


_FALSE = ("Awake time watched", "False warnings", "Awake time under one")


def _detected(trials: list[Trial]) -> tuple[str, str]:
    episodes = [delay_s for trial in trials for delay_s in trial.delays_s]
    warned = sorted(delay_s for delay_s in episodes if delay_s is not None)
    spread = f"{median(warned):.1f} s ({warned[0]:.1f} to {warned[-1]:.1f})" if warned else ""
    return f"{len(warned)} of {len(episodes)}" if episodes else "", spread


def _false(trials: list[Trial]) -> tuple[str, str, str]:
    alert_s, watched_s = sum(t.alert_s for t in trials), sum(t.watched_s for t in trials)
    if not watched_s:
        return "", "", ""
    count, warned_s = sum(t.false_warnings for t in trials), sum(t.warned_s for t in trials)
    return (
        f"{watched_s / 3600:.2f} h ({watched_s / alert_s:.0%})",
        f"{count} ({3600 * count / watched_s:.2f} an hour)",
        f"{warned_s / alert_s:.2%}",
    )


def _counts(of: Callable[[str], list[Trial]]) -> Table:
    table: Table = [("Set", "Blinks counted", "Blinks marked", "Warnings")]
    for name in ("blinks-fp", "camera-checked", "asleep-fp"):
        columns = zip(*((t.blinks, t.marked_blinks or "", t.warnings) for t in of(name)), strict=True)
        table.append((f"`{name}`", *(", ".join(map(str, column)) for column in columns)))
    return table
