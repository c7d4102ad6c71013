"""The last step of the MVAR and spline features."""

from benchmarks.peers.tuned import Step
from benchmarks.peers.tuned.heads import gaussians
from edge.base.stage import Stage
from edge.base.stream import Floats


def projection(stage: Stage) -> Step:
    arrays = stage.arrays
    mean, gain = arrays.get("mean", 0.0), 1 / arrays.get("scale", 1.0)
    similarities = gaussians(arrays["landmarks"], float(arrays["gamma"])) if "landmarks" in arrays else None
    components, offset = arrays.get("components"), arrays.get("offset")

    def project(x: Floats) -> Floats:
        x = (x - mean) * gain
        if similarities is not None:
            x = similarities(x)
        return x if components is None else x.dot(components) + offset

    return project
