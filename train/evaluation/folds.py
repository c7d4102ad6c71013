"""Fitting and predicting the folds: here, in other processes, or on a Dask cluster."""

import copy
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from edge.base.errors import InputError, require
from edge.base.progress import progress
from edge.base.stream import Floats
from train.evaluation.budget import Budget
from train.evaluation.holdout import fit_and_predict, hold_out
from train.evaluation.metrics import Row
from train.evaluation.protocols import Fold, Plan
from train.methods.parts.base import Method
from train.windows import Windows

CONNECT_TIMEOUT_S = 15.0
WORKER_TIMEOUT_S = 60.0

# Random seeds and thread limits belong to the process, so a threaded Dask worker takes its folds in turn.
_ONE_AT_A_TIME = threading.Lock()


class Outcome(NamedTuple):
    outputs: Floats
    """Shape (the fold's test windows, outputs); NaN where the method rejected the window."""
    curves: dict[str, list[float]]
    options: Row
    point: Row | None
    """The operating point that ``fit`` would set from the fold's training windows."""


def run_folds(
    method: Method, plan: Plan, name: str, budget: Budget | None = None, jobs: int = 1, client: Any = None
) -> list[Outcome]:
    """Each fold gets its own copy of the unfitted ``method`` and one thread, wherever it runs."""
    if client is None:
        parallel = Parallel(min(jobs, len(plan.folds)), return_as="generator", mmap_mode="c")
        outcomes = parallel(delayed(_run_fold)(method, plan.windows, fold, budget) for fold in plan.folds)
    else:
        [shared] = client.scatter([plan.windows], hash=False)
        futures = [client.submit(_run_fold, method, shared, fold, budget, pure=False) for fold in plan.folds]
        outcomes = (future.result() for future in futures)
    return list(progress(outcomes, name, total=len(plan.folds)))


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at ``address``; None without one."""
    if address is None:
        yield None
        return
    distributed = require("distributed")
    try:
        # Parsed first: a client that fails on the address's form hangs the program's exit.
        distributed.comm.get_address_host_port(address)
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at '{address}' ({error}); give the address that dask scheduler prints"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_TIMEOUT_S)
        except TimeoutError:
            raise InputError(
                f"the Dask cluster has no worker; start one with dask worker {address}"
            ) from None
        if lacking := [worker for worker, found in client.run(_worker_check()).items() if not found]:
            raise InputError(f"the Dask worker {lacking[0]} has no Wakeline; install it on every worker")
        yield client


def _worker_check() -> Any:
    def has_wakeline() -> bool:  # nested, so that it travels by value to a worker that cannot import it
        from importlib.util import find_spec

        return all(find_spec(package) for package in ("edge", "train", "sklearn"))

    return has_wakeline


def _run_fold(method: Method, windows: Windows, fold: Fold, budget: Budget | None) -> Outcome:
    windows = replace(windows, samples=np.require(windows.samples, requirements=("W", "E", "A")))
    with _ONE_AT_A_TIME, threadpool_limits(1):
        fitted = copy.deepcopy(method)
        outputs = fit_and_predict(fitted, windows, fold)
        point = None
        if budget is not None and (held := hold_out(method, windows[fold.train])) is not None:
            point = held.operating_point(budget)
        return Outcome(outputs, fitted.curves, asdict(fitted.options_used()), point)
