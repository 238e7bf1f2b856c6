"""Shares the cases of a sweep among processes. Each receives the model once, and keeps it."""

from __future__ import annotations

import concurrent.futures
import contextlib
import itertools
import pickle
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..modeling.errors import ModelError

_LARGEST_BATCH = 50
_HELD: dict[str, Any] = {}  # in a worker: the job of the present sweep


def results(job: Any, table: np.ndarray, rows: np.ndarray, executor: Any) -> Iterator[Any]:
    """Each row's index and result, in the order in which they finish."""
    if executor is None:
        return ((index, job(table[index])) for index in rows)
    if hasattr(executor, "scatter"):
        return _on_cluster(job, table, rows, executor)
    if hasattr(executor, "submit"):
        return _on_pool(executor, table, rows, 8, uuid.uuid4().hex, _packed(job))
    if executor == "cores" or (type(executor) is int and executor > 0):
        return _on_processes(job, table, rows, executor)
    raise ModelError(
        f'ps.sweep: executor= is {executor!r}. Give "cores", a number of processes, or a '
        "Dask Client."
    )


def _packed(job: Any) -> bytes:
    """Pickling follows a graph by recursion, so it is done on a thread with a deep stack."""
    import cloudpickle

    limit, size = sys.getrecursionlimit(), threading.stack_size(512 * 2**20 - 2**16)
    sys.setrecursionlimit(1_000_000)
    try:
        with concurrent.futures.ThreadPoolExecutor(1) as deep:
            return deep.submit(cloudpickle.dumps, job).result()
    except (pickle.PicklingError, TypeError) as error:
        raise ModelError(
            f"The model cannot be sent to another process: {error}. Keep open files and the like "
            "out of its functions, or leave out executor=."
        ) from None
    finally:
        sys.setrecursionlimit(limit)
        threading.stack_size(size)


def _hold(token: str, packed: bytes | None) -> Any:
    job = _HELD.get(token)
    if job is None:
        job = pickle.loads(packed or b"")
        _HELD.clear()
        _HELD[token] = job
    return job


def _run_batch(token: str, packed: bytes | None, cases: np.ndarray) -> list[Any]:
    job = _hold(token, packed)
    return [job(case) for case in cases]


def _gather(
    submit: Callable[[np.ndarray], Any], wait: Any, table: np.ndarray, rows: np.ndarray, count: int
) -> Iterator[Any]:
    """Keeps a few batches under way for each of `count` workers, so that memory stays bounded."""
    size = int(np.clip(len(rows) // (16 * count), 1, _LARGEST_BATCH))
    batches = (rows[first : first + size] for first in range(0, len(rows), size))
    pending: dict[Any, np.ndarray] = {}
    try:
        while True:
            for batch in itertools.islice(batches, 3 * count - len(pending)):
                pending[submit(table[batch])] = batch
            if not pending:
                return
            for future in wait(list(pending), return_when="FIRST_COMPLETED").done:
                batch = pending.pop(future)
                try:
                    found = future.result()
                except (Exception, concurrent.futures.CancelledError) as error:
                    found = [(None, f"Its worker failed: {error!r}", "")] * len(batch)
                yield from zip(batch, found)
    finally:
        for future in pending:
            with contextlib.suppress(Exception):
                future.cancel()


def _on_pool(
    pool: Any, table: np.ndarray, rows: np.ndarray, count: int, token: str, packed: bytes | None
) -> Iterator[Any]:
    def submit(cases: np.ndarray) -> Any:
        try:
            return pool.submit(_run_batch, token, packed, cases)
        except concurrent.futures.BrokenExecutor as error:
            failed: concurrent.futures.Future[Any] = concurrent.futures.Future()
            failed.set_exception(error)
            return failed

    return _gather(submit, concurrent.futures.wait, table, rows, count)


def _on_processes(job: Any, table: np.ndarray, rows: np.ndarray, count: Any) -> Iterator[Any]:
    # Unlike the standard library's pool, loky's does not run the user's script again in a worker.
    import loky

    count, token = loky.cpu_count() if count == "cores" else count, uuid.uuid4().hex
    single = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    pool = loky.ProcessPoolExecutor(
        count, initializer=_hold, initargs=(token, _packed(job)), env=single
    )
    try:
        yield from _on_pool(pool, table, rows, count, token, None)
    finally:
        pool.shutdown(kill_workers=True)


def _on_cluster(job: Any, table: np.ndarray, rows: np.ndarray, client: Any) -> Iterator[Any]:
    from distributed import wait

    token = uuid.uuid4().hex
    # As a task's result, the model can be had again if the workers that hold it are lost.
    packed = client.submit(bytes, _packed(job), key=f"procsim-model-{token}")

    def submit(cases: np.ndarray) -> Any:
        return client.submit(_run_batch, token, packed, cases, pure=False)

    yield from _gather(submit, wait, table, rows, max(sum(client.nthreads().values()), 2))
