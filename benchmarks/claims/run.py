"""A whole ``claims`` run. What a missing extra rules out is reported as not testable."""

import tempfile
from pathlib import Path
from typing import Any

from benchmarks.cases import BUILT_IN, CAPS
from benchmarks.claims import UNTESTABLE, Claim, deadline, kpca, la_msda, lightfd
from benchmarks.suite import reason_for
from edge.base.errors import InputError


def run_claims(quick: bool) -> dict[str, Any]:
    found: dict[str, Any] = {"quick": quick, "scaling": [], "kpca": [], "convergence": [], "deadlines": []}
    missing = {name: why for name in ("lightfd", *lightfd.RIVALS) if (why := _why_not(name))}
    if "lightfd" not in missing:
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
        found["convergence"] = la_msda.measure(scale)
        claims += la_msda.judge(found["convergence"], scale)

    with tempfile.TemporaryDirectory() as folder:
        for method in (*CAPS, BUILT_IN):
            try:
                found["deadlines"].append(deadline.measure(method, Path(folder)))
                claims.append(deadline.judge(found["deadlines"][-1]))
            except (ModuleNotFoundError, InputError) as error:
                words = f"{method} keeps up with its windows"
                claims.append(Claim(words, "no figure", "-", reason_for(error), UNTESTABLE))
    return {"claims": [claim._asdict() for claim in claims], **found}


def _why_not(method: str) -> str | None:
    try:
        from train.catalogue import create

        create(method)
    except ModuleNotFoundError as error:
        return reason_for(error)
    return None
