"""The project's targets, each judged from a result's own figures."""

from collections.abc import Sequence
from typing import Any

Rows = Sequence[dict[str, Any]]

SPEEDUPS = {"lightfd": 6, "mvar": 10, "fda": 10, "spectral": 10, "eegnet": 2.5, "la-msda": 2.5}
MAX_OVERHEAD = 2  # the gate and policy may cost as much again as the bare path
MAX_TAIL = 3
FRAME_P99_MS, CPU_PERCENT, MEMORY_MB, READY_S = 15, 3, 220, 3
OWN_READERS = {"serial": (1, 140), "ble": (2, 140)}  # the built-in detector's CPU share and megabytes
CLOSURE_S = 3
GROWTH_MB = 5
MET, MISSED, NOT_MEASURED = "met", "missed", "not measured"


def target(measure: str, value: float | None, relation: str, limit: float, unit: str = "") -> dict[str, Any]:
    """A ``measure`` that several things have is written ``who: what``."""
    verdict = NOT_MEASURED
    if value is not None:
        met = {"at least": value >= limit, "at most": value <= limit, "under": value < limit}[relation]
        verdict = MET if met else MISSED
    wanted = f"{relation} {limit:g}{unit}"
    return {"measure": measure, "target": wanted, "value": value, "unit": unit.strip(), "verdict": verdict}


def name_of(row: dict[str, Any]) -> str:
    return f"{row['method']} {row['channels']}x{row['samples']}"


def service_name(row: dict[str, Any]) -> str:
    return f"{row['method']} on {row['channels']} channels, {row['driver']} driver"


def latency_targets(results: Rows, service: Rows, closures: Rows = ()) -> list[dict[str, Any]]:
    papers = [row for row in results if row["method"] in SPEEDUPS and row["shape"] == "cap"]
    targets = [_lead(row) for row in papers]
    for row in papers:
        overhead = _ratio(row["detector_p50_us"], row["p50_us"])
        measure = f"{name_of(row)}: detector without eyes over bare path"
        targets.append(target(measure, overhead, "at most", MAX_OVERHEAD, "x"))
    for row in results:
        tail = _ratio(row["whole_p99_us"], row["whole_p50_us"])
        targets.append(
            target(f"{name_of(row)}: whole detector's p99 over p50", tail, "at most", MAX_TAIL, "x")
        )
    for row in service or [{}]:
        who = service_name(row) if row else "service"
        cpu_percent, memory_mb = CPU_PERCENT, MEMORY_MB
        if row.get("method") == "built-in":
            cpu_percent, memory_mb = OWN_READERS.get(row["driver"], (cpu_percent, memory_mb))
        targets += [
            target(
                f"{who}: last sample to frame, p99", row.get("frame_p99_ms"), "under", FRAME_P99_MS, " ms"
            ),
            target(f"{who}: CPU", row.get("cpu_percent"), "under", cpu_percent, "%"),
            target(f"{who}: memory", row.get("memory_mb"), "at most", memory_mb, " MB"),
            target(f"{who}: ready", row.get("ready_s"), "at most", READY_S, " s"),
        ]
    for row in closures:
        slowest_s = max(filter(None, (row["frame_max_s"], row["sound_max_s"])), default=None)
        judged = target(
            f"{row['board']}: lids closing to warning, slowest", slowest_s, "at most", CLOSURE_S, " s"
        )
        if missed := row["closures"] - row["frames"]:
            judged |= {"measure": f"{judged['measure']}, WITH {missed} MISSED", "verdict": MISSED}
        targets.append(judged)
    return targets


def _lead(row: dict[str, Any]) -> dict[str, Any]:
    measure = f"{name_of(row)}: lead over the best peer"
    judged = target(measure, row["best_speedup"], "at least", SPEEDUPS[row["method"]], "x")
    if False in (row["same_answers"], row["best_same_answers"]) or any(
        not peer["same_answers"] for peer in row.get("peers", ())
    ):  # either we are wrong, or a stronger peer has dropped out of the race
        judged |= {"measure": f"{measure}, WHOSE ANSWERS DIFFER", "verdict": MISSED}
    return judged


def _ratio(above: float | None, below: float | None) -> float | None:
    return round(above / below, 2) if above and below else None


def deadline_target(row: dict[str, Any]) -> dict[str, Any]:
    slowest_ms = (row.get("whole_max_us") or row["detector_max_us"] or row["max_us"]) / 1e3
    return target(name_of(row), slowest_ms, "under", row["hop_s"] * 1e3, " ms")


def soak_targets(soak: dict[str, Any]) -> list[dict[str, Any]]:
    faults = soak["faults"]
    unrecovered = sum(fault["injected"] - fault["recovered"] for fault in faults) if faults else None
    false_awake = sum(fault["false_awake"] for fault in faults) if faults else None
    return [
        target("Memory growth after the first hour", soak["growth_mb"], "under", GROWTH_MB, " MB"),
        target("Missed deadlines", soak["missed_deadlines"], "at most", 0),
        target("Faults without a recovery", unrecovered, "at most", 0),
        target("Decisions of awake during a fault", false_awake, "at most", 0),
    ]
