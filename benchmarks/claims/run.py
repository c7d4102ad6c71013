"""A whole ``claims`` run. What a missing extra rules out is reported as not testable."""

import tempfile
from pathlib import Path
from typing import Any

from benchmarks.cases import BUILT_IN, CAPS
from benchmarks.claims import UNTESTABLE, Claim, deadline, kpca, la_msda, lightfd
from benchmarks.suite import reason_for
from benchmarks.targets import deadline_target
from edge.base.errors import InputError


def run_claims(
    quick: bool, mfsan_iterations: int | None = None, earlier: dict[str, Any] | None = None
) -> dict[str, Any]:
    """The two long races are judged from an ``earlier`` run's measurements, if one is given."""
    found: dict[str, Any] = {"quick": quick, "scaling": [], "kpca": [], "convergence": [], "deadlines": []}
    found["skipped"] = []
    if earlier is not None:
        found |= {key: earlier.get(key) for key in ("quick", "scaling", "convergence")}
        if not all(found[key] and "runs" in found[key][0] for key in ("scaling", "convergence")):
            raise InputError("the run to reuse has no repeated races; save one with claims --json")
        found["reused_from"] = earlier["hardware"]
    missing = {name: why for name in ("lightfd", *lightfd.RIVALS) if (why := _why_not(name))}
    if "lightfd" not in missing and not found["scaling"]:
        present = [name for name in ("lightfd", *lightfd.RIVALS) if name not in missing]
        found["scaling"] = lightfd.measure(lightfd.QUICK_SIZES if quick else lightfd.SIZES, present)
    claims = lightfd.judge(found["scaling"], missing)

    if why := _why_not("mvar"):
        claims.append(
            Claim("With KPCA, the SVM trains and predicts faster", "no figure", "-", why, UNTESTABLE)
        )
    else:
        found["kpca"] = kpca.measure()
        claims += kpca.judge(found["kpca"])

    if why := _why_not("la-msda"):
        claims.append(Claim("LA-MSDA converges sooner than MFSAN", "about 4x", "-", why, UNTESTABLE))
    else:
        scale = la_msda.QUICK if quick else la_msda.FULL
        scale = scale._replace(mfsan_iterations=mfsan_iterations or scale.mfsan_iterations)
        found["convergence"] = found["convergence"] or la_msda.measure(scale)
        claims += la_msda.judge(found["convergence"])

    with tempfile.TemporaryDirectory() as folder:
        for method in (*CAPS, BUILT_IN):
            try:
                row = deadline.measure(method, Path(folder))
                found["deadlines"].append(row | {"verdict": deadline_target(row)["verdict"]})
            except (ModuleNotFoundError, InputError) as error:
                found["skipped"].append({"method": f"{method}'s deadline", "reason": reason_for(error)})
    return {"claims": [claim._asdict() for claim in claims], **found}


def _why_not(method: str) -> str | None:
    try:
        from train.catalogue import create

        create(method)
    except ModuleNotFoundError as error:
        return reason_for(error)
    return None
