"""Which windows a model learns from, and which it is scored on."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from edge.base.errors import InputError, suggest
from edge.base.stream import Ints
from train.methods.parts.base import Method
from train.windows import Mask, Windows

PROTOCOLS = ("calibrated", "no-profile", "loso", "within", "paper")
SPLITS = {
    "calibrated": "WITH A PROFILE: each person is unseen, except for the unlabelled start of their first "
    "recording. That baseline serves their later recordings too, as in a car with a saved profile.",
    "no-profile": "WITHOUT A PROFILE: each person is unseen, and each recording is calibrated on its own "
    "unlabelled start, whatever state the person is in.",
    "loso": "Each person is unseen.",
    "within": "One model a person, scored on held-out blocks of that person's time.",
    "shuffled-per-person": "One model a person: their windows are shuffled, and a fifth is scored.",
    "shuffled-electrodes": "A sample is one electrode over a person's whole time in one state. Everyone's "
    "samples are shuffled together into folds.",
    "shuffled-80-20": "Everyone's windows are shuffled together, and a fifth is scored.",
    "shuffled-10-fold": "Everyone's windows are shuffled together into folds.",
    "transductive": "Each person's labels are unseen; half their time is given unlabelled, half scored.",
}
WITHIN_BLOCKS = 5
TRANSDUCTIVE_BLOCKS = 20  # given and scored in turn, so both halves span the whole session
MIN_TRAINING_WINDOWS = 5  # of each class; fewer leave a nearest-neighbour or kernel method undefined


@dataclass(frozen=True)
class Fold:
    """Positions in the plan's windows."""

    train: Ints
    test: Ints
    calibration: Ints
    """The scored people's baselines are learnt from these, without labels."""
    target: Ints
    """What a method that adapts may see of the scored people, without labels."""
    profile: bool = True
    """Whether a person's baseline is carried from one recording to the next."""


@dataclass(frozen=True)
class Plan:
    protocol: str
    split: str
    """A key of ``SPLITS``: the protocol, or for ``paper`` the method's own split."""
    windows: Windows
    folds: list[Fold]
    calibration_s: float = 0.0
    notes: list[str] = field(default_factory=list)


def check_protocol(protocol: str) -> str:
    if protocol.lower() not in PROTOCOLS:
        raise InputError(f"unknown protocol '{protocol}': {suggest(protocol, PROTOCOLS)}")
    return protocol.lower()


def plan_for(
    method: Method,
    windows: Windows,
    protocol: str,
    *,
    calibration_s: float = 30.0,
    n_folds: int | None = None,
) -> Plan:
    """``make_plan`` with the method's own paper, seed and kind of sample."""
    if (pooled := method.pool(windows)) is not None:
        if check_protocol(protocol) == "within":
            raise InputError(
                f"{method.name} takes whole recordings, so no block of time can be held out; "
                "use --protocol paper or loso"
            )
        split = "paper" if check_protocol(protocol) == "paper" else "loso"  # it has no baseline to calibrate
        plan = make_plan(pooled, split, paper_split=method.paper_split, n_folds=n_folds, seed=method.seed)
        return replace(plan, protocol=check_protocol(protocol))
    return make_plan(
        windows,
        protocol,
        paper_split=method.paper_split,
        calibration_s=calibration_s,
        n_folds=n_folds,
        seed=method.seed,
    )


def make_plan(
    windows: Windows,
    protocol: str,
    *,
    paper_split: str = "shuffled-80-20",
    calibration_s: float = 30.0,
    n_folds: int | None = None,
    seed: int = 0,
) -> Plan:
    """The folds of a protocol, or the reason that this dataset has none.

    ``n_folds`` groups people where a protocol leaves them out, and else counts blocks or shuffled folds.
    """
    protocol = check_protocol(protocol)
    split = paper_split if protocol == "paper" else protocol
    calibrates = split in ("calibrated", "no-profile")
    calibration_s = calibration_s if calibrates else 0.0
    if calibrates and calibration_s < windows.signal.window_s:
        raise InputError(
            f"--calibration-s must be at least one window ({windows.signal.window_s:g} s); "
            "for no calibration use --protocol loso"
        )
    windows = windows.with_calibration(calibration_s)
    notes = _check_calibration(windows, calibration_s) if calibration_s else []
    if split == "within":
        folds = list(_within(windows, n_folds or WITHIN_BLOCKS))
    elif split == "shuffled-80-20":
        folds = _shuffled(windows, 5, seed)[:1]
    elif split == "shuffled-per-person":
        folds = list(_by_person(windows, _shuffled(windows, 5, seed)[0]))
    elif split in ("shuffled-10-fold", "shuffled-electrodes"):
        folds = _shuffled(windows, n_folds or 10, seed)
    else:
        folds = list(_across_people(windows, protocol, n_folds, transductive=split == "transductive"))
        if len(folds) < len(windows.people):
            notes.append(f"The {len(windows.people)} people were left out in {len(folds)} groups.")
    if split == "no-profile":
        folds = _without_profile(windows, folds, calibration_s, notes)
    return Plan(protocol, split, windows, _usable(windows, folds, notes), calibration_s, notes)


def untrained_plan(windows: Windows, protocol: str, calibration_s: float) -> Plan:
    """A fold a person, for a method that learns from nobody, on the time that a model would be scored on."""
    protocol = check_protocol(protocol)
    calibration_s = calibration_s if protocol in ("calibrated", "no-profile") else 0.0
    windows = windows.with_calibration(calibration_s)
    notes = _check_calibration(windows, calibration_s) if calibration_s else []
    folds = [people_fold(windows, [person]) for person in windows.people]
    if protocol == "no-profile":
        folds = _without_profile(windows, folds, calibration_s, notes)
    split = "calibrated" if protocol == "calibrated" else "no-profile"
    return Plan(protocol, split, windows, [fold for fold in folds if len(fold.test)], calibration_s, notes)


def people_fold(windows: Windows, people: list[str]) -> Fold:
    """Score ``people``, and learn from the others."""
    theirs = np.isin(windows.subject, people)
    calibration = np.flatnonzero(theirs & windows.calibration)
    train = _apart(windows, ~theirs, theirs)  # one stretch of a file may be listed under two names
    return Fold(train, np.flatnonzero(theirs & ~windows.calibration), calibration, calibration)


def block_fold(windows: Windows, person: str, block: int, n_blocks: int) -> Fold:
    """Score one block of each of a person's classes, or recordings for a continuous label."""
    theirs = windows.subject == person
    strata = windows.y if windows.classes else windows.recording
    held = np.zeros(len(windows), bool)
    for stratum in np.unique(strata[theirs]):
        positions = np.flatnonzero(theirs & ~windows.calibration & (strata == stratum))
        held[np.array_split(positions, n_blocks)[block]] = True
    train = _apart(windows, theirs, held)
    calibration = np.flatnonzero(theirs & windows.calibration)
    return Fold(train, np.flatnonzero(held), calibration, calibration)


def shortfall(windows: Windows, fold: Fold) -> str | None:
    """Why no model can be fitted in this fold, if so."""
    y = windows.y[fold.train]
    if not windows.classes:
        varied = len(y) >= MIN_TRAINING_WINDOWS and np.ptp(y) > 0
        return None if varied else "too few different labels are left to train on"
    counts = np.bincount(y, minlength=len(windows.classes))
    if counts.min() >= MIN_TRAINING_WINDOWS:
        return None
    return (
        f"fewer than {MIN_TRAINING_WINDOWS} '{windows.classes[counts.argmin()]}' windows are left to train on"
    )


def _across_people(
    windows: Windows, protocol: str, n_folds: int | None, transductive: bool
) -> Iterator[Fold]:
    people = windows.people
    if len(people) < 2:
        raise InputError(
            f"{protocol} leaves a person out, and the dataset has only '{people[0]}'; "
            "add people, or use --protocol within"
        )
    count = min(n_folds or len(people), len(people))
    for group in (people[first::count] for first in range(count)):
        fold = people_fold(windows, group)
        if transductive:
            held = np.zeros(len(windows), bool)
            for person in group:
                blocks = np.array_split(np.flatnonzero(windows.subject == person), TRANSDUCTIVE_BLOCKS)
                held[np.concatenate(blocks[1::2])] = True
            target = _apart(windows, np.isin(windows.subject, group), held)
            fold = replace(fold, test=np.flatnonzero(held), target=target)
        yield fold


def _within(windows: Windows, n_blocks: int) -> Iterator[Fold]:
    for person in windows.people:
        for block in range(n_blocks):
            yield block_fold(windows, person, block, n_blocks)


def _shuffled(windows: Windows, n_folds: int, seed: int) -> list[Fold]:
    """Each person's share of each class is dealt evenly to the folds."""
    shuffle = np.random.default_rng(seed).permutation(len(windows))
    order = np.lexsort((shuffle, windows.y if windows.classes else shuffle, windows.subject))
    dealt = np.empty(len(windows), np.int64)
    dealt[order] = np.arange(len(windows)) % n_folds
    none = np.zeros(0, np.int64)
    return [Fold(np.flatnonzero(dealt != k), np.flatnonzero(dealt == k), none, none) for k in range(n_folds)]


def _by_person(windows: Windows, fold: Fold) -> Iterator[Fold]:
    for person in windows.people:
        train, test = (part[windows.subject[part] == person] for part in (fold.train, fold.test))
        yield replace(fold, train=train, test=test)


def _without_profile(
    windows: Windows, folds: list[Fold], calibration_s: float, notes: list[str]
) -> list[Fold]:
    """The same models, trained as ``fit`` trains them. Only what they meet in the car differs."""
    drives = windows.as_strangers()
    opening, straddling = windows.openings(calibration_s, drives.subject)
    scored = ~(opening | straddling)
    if len(np.unique(windows.y[scored])) < 2:
        raise InputError(
            f"calibrating every recording for {calibration_s:g} s leaves fewer than two labels to score; "
            "lower --calibration-s"
        )
    if windows.classes and (count := len(drives[opening & (windows.y > 0)].people)):
        notes.append(
            f"{count} of the {len(drives.people)} recordings do not open '{windows.classes[0]}', so a method "
            "that calibrates takes another state for their normal one."
        )
    folds = [
        replace(
            fold,
            test=fold.test[scored[fold.test]],
            calibration=np.flatnonzero(opening & np.isin(windows.subject, windows[fold.test].people)),
            profile=False,
        )
        for fold in folds
    ]
    return [fold for fold in folds if len(fold.test)]


def _apart(windows: Windows, candidates: Mask, held: Mask) -> Ints:
    """The candidates with a gap of at least one window to every held window of their recording."""
    kept = candidates.copy()
    for recording in np.intersect1d(windows.recording[held], windows.recording[candidates]):
        here = windows.recording == recording
        taken, starts = np.sort(windows.starts[here & held]), windows.starts[here]
        reach = 2 * windows.length
        kept[here] &= np.searchsorted(taken, starts - reach, "right") == np.searchsorted(
            taken, starts + reach
        )
    return np.flatnonzero(kept)


def _check_calibration(windows: Windows, calibration_s: float) -> list[str]:
    left = windows.y[~windows.calibration]
    if len(np.unique(left)) < 2:
        raise InputError(
            f"calibrating for {calibration_s:g} s leaves {'one label' if len(left) else 'nothing'} to score, "
            "because the first recordings are too short; lower --calibration-s, or use --protocol loso"
        )
    eaten, not_awake = [], []
    for person in windows.people:
        theirs = windows[windows.subject == person]
        if theirs.calibration[theirs.recording == theirs.recording[0]].all():
            eaten.append(person)
        if windows.classes and theirs.y[theirs.calibration].any():
            not_awake.append(person)
    notes = []
    if eaten:
        notes.append(f"Calibration took the whole first recording of {', '.join(eaten)}.")
    if not_awake:
        notes.append(f"The calibration of {', '.join(not_awake)} is not all '{windows.classes[0]}'.")
    return notes


def _usable(windows: Windows, folds: list[Fold], notes: list[str]) -> list[Fold]:
    usable = []
    skipped: dict[str, dict[str, None]] = {}
    for fold in (fold for fold in folds if len(fold.test)):
        if reason := shortfall(windows, fold):
            skipped.setdefault(reason, {}).update(dict.fromkeys(windows[fold.test].people))
        else:
            usable.append(fold)
    if not usable:
        reason = next(iter(skipped), "no window is left to score")
        raise InputError(f"in every fold {reason}; add recordings, or choose another --protocol")
    notes += [f"Folds of {', '.join(people)} were skipped: {reason}." for reason, people in skipped.items()]
    return usable
