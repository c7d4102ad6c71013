"""Two ways to put a mutant into a process that has already imported the file."""

import sys
import types
from contextlib import suppress
from functools import reduce

PACKAGES = ("edge", "firmware_bridge", "train", "benchmarks")


def function_named(module, scope):
    """The plain function behind a function, method, property or kernel. None for any other scope."""
    with suppress(KeyError, TypeError):
        found = reduce(lambda owner, name: vars(owner)[name], scope.split("."), sys.modules[module])
        found = found.fget if isinstance(found, property) else vars(found).get("py_func", found)
        if isinstance(found, types.FunctionType) and not hasattr(found, "__wrapped__"):
            return found
    return None


def code_of(source, scope, filename):
    """The quick way: this replaces that function's ``__code__``, and the collected tests stay as they are."""
    code = compile(source, filename, "exec")
    for name in scope.split("."):
        code = next(inner for inner in code.co_consts if getattr(inner, "co_name", None) == name)
    return code


def unload(path, module):
    """The sure way: forget the tests, the file and all that imports it, so that they are imported anew."""
    stale = {
        name for name in sys.modules if name.startswith("tests.") and not name.startswith("tests.mutants")
    }
    if path.suffix == ".py":
        import grimp

        packages = [name for name in PACKAGES if name in sys.modules]
        graph = grimp.build_graph(*packages, exclude_type_checking_imports=True, cache_dir=None)
        stale |= {module, *graph.find_downstream_modules(module)}
        for cached in path.parent.glob(f"__pycache__/{path.stem}.*.pyc"):
            cached.unlink()
    for name in stale - {"tests.conftest"}:
        sys.modules.pop(name, None)
        package, _, child = name.rpartition(".")
        with suppress(KeyError, AttributeError):
            delattr(sys.modules[package], child)
    sys.dont_write_bytecode = True
