"""Tries one file's mutants. It runs in a copy of the project, as a pytest plugin.

The tests run once as they are, which loads the libraries and kernels and shows which lines each test reaches.
Each mutant then gets a fork, which runs the tests that reach the change, likeliest and quickest first, and
stops at the first failure.
"""

import gc
import json
import os
import resource
import signal
import sys
import time
from collections import Counter, defaultdict
from contextlib import contextmanager
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol
from hypothesis import Phase, settings

from tests.mutants import applying
from tests.mutants.targets import mutants_in

INTERPRETING_S = 1.0  # of CPU time: about what compiling a kernel takes
# A test hangs once it takes this many times its usual CPU time, and this much more.
HANG_TIMES, HANG_S = 5, 1.0
HANG_WALL_S = 120  # for a process that waits, and so takes no CPU time
MEMORY_BYTES = 2 << 30  # beyond what the tests took


def cpu_s():
    return time.process_time() + sum(os.times()[2:4])


class Worker:
    def __init__(self, path, results, chosen, budget_s, kernels):
        self._path, self._results, self._chosen, self._budget_s = path, results, chosen, budget_s
        self._kernels = kernels
        self._module = ".".join(path.with_suffix("").parts).removesuffix(".__init__")
        self._original = path.read_bytes()
        self._lines, self._cost_s, self._setup_s = {}, {}, Counter()
        self._sound = {}
        self._on_import = None
        self._items, self._in_fork = {}, False
        self.finished = False

    @pytest.hookimpl(wrapper=True)
    def pytest_collection(self):
        if self._in_fork:
            return (yield)
        # Any failing example will do, so none is shrunk.
        settings.register_profile("mutants", settings.default, phases=[Phase.explicit, Phase.generate])
        settings.load_profile("mutants")
        with self._tracing() as self._on_import:
            return (yield)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        if self._in_fork and call.excinfo:
            os._exit(1)  # nobody reads the report

    @contextmanager
    def _tracing(self):
        """Gives the set of the file's lines that run meanwhile."""
        name, reached = str(self._path.resolve()), set()

        def on_line(frame, *_):
            reached.add(frame.f_lineno)
            return on_line

        sys.settrace(lambda frame, *_: on_line if frame.f_code.co_filename == name else None)
        try:
            yield reached
        finally:
            sys.settrace(None)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session):
        self._session = session
        if session.testsfailed or not self._trace(session.items):
            return True
        mutants = [mutant for mutant in mutants_in(str(self._path)) if mutant.key in self._chosen]
        if self._kernels:
            self._kernels.remember(compiling=not all(mutant.lines for mutant in mutants))
        self._items = {item.nodeid: item for item in session.items}
        if rest := self._try(mutants):
            applying.unload(self._path, self._module)
            self._items, self._sound = {}, {}
            self._try(rest)
        self.finished = True
        return True

    def _try(self, mutants):
        """While the tests stay collected, only functions can change. Returns the mutants that need more."""
        gc.freeze()
        verdicts = json.loads(self._results.read_text()) if self._results.exists() else {}
        kills, rest = defaultdict(Counter), []
        for mutant in mutants:
            change = self._new_code(mutant) if self._items else mutant.source
            if change is None:
                rest.append(mutant)
                continue
            tests = [test for test, lines in self._lines.items() if self._reaches(lines, mutant)]
            last, near = verdicts.get(mutant.key), kills[mutant.scope]
            tests.sort(key=lambda test: (test != last, (self._cost_s[test] + 0.01) / (1 + near[test]) ** 2))
            verdicts[mutant.key] = killer = self._killer(change, self._affordable(tests), not mutant.lines)
            near[killer] += 1
            partial = self._results.with_suffix(".partial")  # so that an interrupted run can resume
            partial.write_text(json.dumps(verdicts, indent=0))
            partial.replace(self._results)
        return rest

    def _new_code(self, mutant):
        """The function and its mutated code. None if the change is outside its body, or it ran on import."""
        function = applying.function_named(self._module, mutant.scope)
        if function is None:
            return None
        old = function.__code__
        new = applying.code_of(mutant.source, mutant.scope, old.co_filename)
        ran = any(line in self._on_import for *_, line in old.co_lines() if line != old.co_firstlineno)
        return None if ran or new == old or new.co_freevars != old.co_freevars else (function, new)

    def _trace(self, items):
        """Run the tests unmutated. What a shared fixture reaches counts for the rest of its file."""
        shared = defaultdict(set)
        for item, following in zip(items, [*items[1:], None], strict=True):
            began_s = cpu_s()
            with self._tracing() as reached:
                reports = runtestprotocol(item, nextitem=following)
            if any(report.failed for report in reports):
                return False
            if any(report.skipped for report in reports):
                continue
            scopes = {fixtures[-1].scope for fixtures in item._fixtureinfo.name2fixturedefs.values()}
            self._cost_s[item.nodeid] = cpu_s() - began_s
            self._setup_s[item.nodeid.split("::")[0]] += min(reports[0].duration, self._cost_s[item.nodeid])
            self._lines[item.nodeid] = reached | self._on_import
            if "module" in scopes:
                shared[item.path] |= reached
                self._lines[item.nodeid] |= shared[item.path]
        return True

    @staticmethod
    def _reaches(lines, mutant):
        return not mutant.lines or not lines.isdisjoint(mutant.lines)

    def _affordable(self, tests):
        spent_s = 0.0
        return [
            test for test in tests if (spent_s := spent_s + self._cost_s[test]) <= self._budget_s
        ] or tests[:1]

    def _killer(self, change, tests, may_be_compiled):
        """The first test that fails on the mutant, or None."""
        if self._kernels and may_be_compiled:
            test, ending = self._fork(change, tests, interpret=True)
            if ending == "passed":
                return None
            if ending == "failed" and self._is_sound(test, interpret=True):
                return test
        test, ending = self._fork(change, tests)
        if ending == "passed":
            return None
        if not self._is_sound(test):
            raise RuntimeError(f"{test} fails in a fork with no mutation, so its verdicts mean nothing")
        return test

    def _is_sound(self, test, interpret=False):
        """A failure counts only if the same test, run in the same way, passes on the unchanged file."""
        if (test, interpret) not in self._sound:
            ending = self._fork(
                None if self._items else self._original, [test], interpret=interpret, control=True
            )[1]
            self._sound[test, interpret] = ending == "passed"
        return self._sound[test, interpret]

    def _fork(self, change, tests, *, interpret=False, control=False):
        """The last test that began, and ``passed``, ``failed`` or ``hung``."""
        if isinstance(change, bytes):
            self._path.write_bytes(change)
        reader, writer = os.pipe()
        if not (child := os.fork()):
            try:
                self._in_fork = True
                if isinstance(change, tuple):
                    change[0].__code__ = change[1]
                    if self._kernels:
                        self._kernels.look_again()
                os._exit(0 if self._run(tests, writer, interpret, control) else 1)
            finally:
                os._exit(1)
        os.close(writer)
        with os.fdopen(reader) as pipe:
            begun = pipe.read().splitlines()
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        endings = {0: "passed", -signal.SIGPROF: "hung", -signal.SIGALRM: "hung"}
        return begun[-1] if begun else None, endings.get(code, "failed")

    def _run(self, tests, writer, interpret, control):
        gc.disable()
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + MEMORY_BYTES,) * 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if interpret:
            self._kernels.Mode.interpreting_s = INTERPRETING_S
            self._kernels.Mode.control = self._module if control else ""
        items, last = self._items, None
        for test in tests:
            os.write(writer, f"{test}\n".encode())
            name = test.split("::")[0]
            limit_s = HANG_TIMES * (self._cost_s[test] + self._setup_s[name]) + HANG_S
            signal.alarm(HANG_WALL_S + round(limit_s))
            signal.setitimer(signal.ITIMER_PROF, limit_s)
            if name != last:
                self._session._setupstate.teardown_exact(None)
            if test not in items:
                items |= {item.nodeid: item for item in self._session.perform_collect([name])}
            item, last = items[test], name
            # With its parent as the next test, the fixtures that its file shares are kept.
            if not all(report.passed for report in runtestprotocol(item, log=False, nextitem=item.parent)):
                return False
        return True


def main(path, results, job):
    path, job = Path(path), json.loads(Path(job).read_text())
    kernels = None
    if job["kernels"]:
        from tests.mutants import kernels

        kernels.install()
    worker = Worker(path, Path(results), set(job["chosen"]), job["budget_s"], kernels)
    options = ["-q", "--assert=plain", "--tb=line", "--capture=sys", "-p", "no:cacheprovider"]
    pytest.main([*options, *job["tests"]], [worker])
    return not worker.finished


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
