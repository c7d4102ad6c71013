"""The project's targets, each judged from a result's own figures."""

from typing import Any

SPEEDUPS = {"lightfd": 15, "mvar": 10, "fda": 10, "spectral": 10, "eegnet": 4, "la-msda": 4}
MAX_TAIL = 3
FRAME_P99_MS, CPU_PERCENT, MEMORY_MB, READY_S = 15, 3, 220, 3
GROWTH_MB = 5
MET, MISSED, NOT_MEASURED = "met", "missed", "not measured"


def target(measure: str, value: float | None, relation: str, limit: float, unit: str = "") -> dict[str, Any]:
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


def latency_targets(results: list[dict[str, Any]], service: list[dict[str, Any]]) -> list[dict[str, Any]]:
    targets = []
    for row in results:
        if row["method"] in SPEEDUPS:
            judged = target(
                f"{name_of(row)} against its peer", row["speedup"], "at least", SPEEDUPS[row["method"]], "x"
            )
            if row["same_answers"] is False:  # a quick wrong answer is no lead
                judged |= {"measure": f"{judged['measure']}, WHOSE ANSWERS DIFFER", "verdict": MISSED}
            targets.append(judged)
    for row in results:
        tail = round(row["p99_us"] / row["p50_us"], 2)
        targets.append(target(f"{name_of(row)}, p99 over p50", tail, "at most", MAX_TAIL, "x"))
    for row in service or [{}]:
        who = service_name(row) if row else "service"
        targets += [
            target(
                f"{who}: last sample to frame, p99", row.get("frame_p99_ms"), "under", FRAME_P99_MS, " ms"
            ),
            target(f"{who}: CPU", row.get("cpu_percent"), "under", CPU_PERCENT, "%"),
            target(f"{who}: memory", row.get("memory_mb"), "under", MEMORY_MB, " MB"),
            target(f"{who}: ready", row.get("ready_s"), "at most", READY_S, " s"),
        ]
    return targets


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
