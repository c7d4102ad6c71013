import importlib
import sys

from edge.dsp.stamp import stamp

HEAD = "from edge.dsp.jit import kernel\n"
CALLER = f"""{HEAD}from stamped import limits
from stamped.callee import inner
from stamped.limits import GAIN

@kernel
def outer(x):
    return GAIN * inner(x) + limits.STEP
"""


def test_a_kernel_is_stamped_with_all_that_it_uses_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (package := tmp_path / "stamped").mkdir()

    def stamped(factor=2, step=10, gain=1, unused=0):
        (package / "caller.py").write_text(CALLER)
        (package / "callee.py").write_text(f"{HEAD}@kernel\ndef inner(x):\n    return {factor} * x")
        (package / "limits.py").write_text(f"STEP, GAIN, UNUSED = {step}, {gain}, {unused}")
        importlib.invalidate_caches()
        try:
            return stamp(importlib.import_module("stamped.caller").outer.py_func)
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "stamped"]:
                del sys.modules[name]

    assert stamped() == stamped(unused=1)
    assert len({stamped(), stamped(factor=3), stamped(step=20), stamped(gain=2)}) == 4
