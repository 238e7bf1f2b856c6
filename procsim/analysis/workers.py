"""Shares the cases of a sweep among threads or processes. A process receives the model once."""

from __future__ import annotations

import concurrent.futures
import contextlib
import pickle
import signal
import threading
import uuid
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..modeling.errors import ModelError

if TYPE_CHECKING:
    from distributed import Client

_LARGEST_BATCH = 50
_BATCHES_EACH = 16  # for each worker at least, so that they finish together
_AHEAD = 3  # batches under way for each worker; more would only take memory
_USUAL_WORKERS = 8  # assumed of an executor that does not say
_MOST_LOSSES = 3  # of workers, to one case or to starting, before it is given up
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")


class Outcome(NamedTuple):
    """What became of one case. It is `lost` if its worker failed, and not the model."""

    outputs: np.ndarray | None
    error: str = ""
    warning: str = ""
    lost: bool = False


Job = Callable[[np.ndarray], Outcome]
Outcomes = Generator[tuple[int, Outcome], None, None]

# In a worker: the job of the present sweep by its token, packed until it is first needed.
_HELD: dict[str, Job | bytes] = {}


def results(job: Job, table: np.ndarray, rows: np.ndarray, executor: Any) -> Outcomes:
    """Each row's index and outcome, in the order in which they finish."""
    if executor is None:
        return ((index, job(table[index])) for index in rows)
    if isinstance(executor, concurrent.futures.ThreadPoolExecutor):
        return _on_threads(job, table, rows, executor)
    if hasattr(executor, "scatter"):
        return _on_cluster(job, table, rows, executor)
    if hasattr(executor, "submit"):
        return _on_pool(job, table, rows, executor)
    if executor == "cores" or (type(executor) is int and executor > 0):
        return _on_processes(job, table, rows, executor)
    raise ModelError(
        f'ps.sweep: executor= is {executor!r}. Give "cores", a number of processes, or a '
        "Dask Client."
    )


def _packed(job: Job) -> bytes:
    from .packing import pack

    try:
        return pack(job)
    except (pickle.PicklingError, TypeError) as error:
        raise ModelError(
            f"The model cannot be sent to another process: {error}. Keep open files and the like "
            "out of its functions, or leave out executor=."
        ) from None


def _welcome(token: str, packed: bytes) -> None:
    """Set up one of our own processes. Ctrl-C reaches it too, but is the sweep's to handle."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _HELD[token] = packed


def _run_batch(token: str, packed: bytes, cases: np.ndarray) -> list[Outcome]:
    job = _HELD.get(token, packed)
    if isinstance(job, bytes):
        from .packing import unpack

        whole: Job = unpack(job)
        _HELD.clear()
        job = _HELD[token] = whole
    return [job(case) for case in cases]


def _batches(rows: np.ndarray, workers: int) -> deque[np.ndarray]:
    size = int(np.clip(len(rows) // (_BATCHES_EACH * workers), 1, _LARGEST_BATCH))
    return deque(rows[first : first + size] for first in range(0, len(rows), size))


def _submit(
    pool: Executor, function: Callable[..., list[Outcome]], *arguments: object
) -> Future[list[Outcome]]:
    """A pool that is already broken gives a failed future, like one that breaks later."""
    try:
        return pool.submit(function, *arguments)
    except BrokenExecutor as error:
        failed: Future[list[Outcome]] = Future()
        failed.set_exception(error)
        return failed


def _lost(batch: np.ndarray, reason: str) -> list[tuple[int, Outcome]]:
    return [(index, Outcome(None, reason, lost=True)) for index in batch]


def _gather(
    submit: Callable[[np.ndarray], Future[list[Outcome]]],
    table: np.ndarray,
    rows: np.ndarray,
    workers: int,
    wait: Callable[..., Any] = concurrent.futures.wait,
) -> Outcomes:
    """Run the cases on an executor of the user's, whose workers we cannot replace."""
    batches = _batches(rows, workers)
    pending: dict[Future[list[Outcome]], np.ndarray] = {}
    try:
        while batches or pending:
            while batches and len(pending) < _AHEAD * workers:
                batch = batches.popleft()
                pending[submit(table[batch])] = batch
            for future in wait(list(pending), return_when=FIRST_COMPLETED).done:
                batch = pending.pop(future)
                try:
                    found = future.result()
                except (Exception, CancelledError) as error:
                    if len(batch) == 1 or isinstance(error, BrokenExecutor | CancelledError):
                        yield from _lost(batch, f"Its worker failed: {error!r}")
                    else:  # one by one, so that a case at fault fails alone
                        batches.extend(batch[:, None])
                else:
                    yield from zip(batch, found)
    finally:
        for future in pending:
            with contextlib.suppress(Exception):
                future.cancel()


def _size(pool: object) -> int:
    return getattr(pool, "_max_workers", _USUAL_WORKERS)


def _on_threads(job: Job, table: np.ndarray, rows: np.ndarray, pool: Executor) -> Outcomes:
    ended = threading.Event()  # a batch that has begun cannot be cancelled

    def run(cases: np.ndarray) -> list[Outcome]:
        return [job(case) for case in cases if not ended.is_set()]

    try:
        yield from _gather(lambda cases: _submit(pool, run, cases), table, rows, _size(pool))
    finally:
        ended.set()


def _on_pool(job: Job, table: np.ndarray, rows: np.ndarray, pool: Executor) -> Outcomes:
    model = uuid.uuid4().hex, _packed(job)
    return _gather(lambda cases: _submit(pool, _run_batch, *model, cases), table, rows, _size(pool))


def _on_cluster(job: Job, table: np.ndarray, rows: np.ndarray, client: Client) -> Outcomes:
    from distributed import wait

    token = uuid.uuid4().hex
    # As a task's result, the model can be had again if the workers that hold it are lost.
    packed = client.submit(bytes, _packed(job), key=f"procsim-model-{token}")

    def submit(cases: np.ndarray) -> Future[list[Outcome]]:
        return client.submit(_run_batch, token, packed, cases, pure=False)

    yield from _gather(submit, table, rows, max(sum(client.nthreads().values()), 2), wait)


class _Process:
    """A local worker in a pool of its own, since a pool that loses one worker ends them all.

    It runs the batches of its `queue` in order, so the first is the one that it died on. Before
    them comes an empty batch, which only loads the model.
    """

    def __init__(self, token: str, packed: bytes) -> None:
        # Unlike the standard library's pool, loky's does not run the user's script again.
        import loky

        self._token = token
        self._pool = loky.ProcessPoolExecutor(
            1, initializer=_welcome, initargs=(token, packed), env=_ONE_THREAD
        )
        self.queue: deque[tuple[np.ndarray, Future[list[Outcome]]]] = deque()
        self.give(np.zeros(0, dtype=int), np.zeros(0))

    def give(self, batch: np.ndarray, cases: np.ndarray) -> None:
        self.queue.append((batch, _submit(self._pool, _run_batch, self._token, b"", cases)))

    def stop(self) -> None:
        self._pool.shutdown(kill_workers=True)


def _on_processes(job: Job, table: np.ndarray, rows: np.ndarray, wanted: int | str) -> Outcomes:
    import loky

    count = wanted if isinstance(wanted, int) else loky.cpu_count()
    model, batches = (uuid.uuid4().hex, _packed(job)), _batches(rows, count)
    processes: list[_Process] = []
    losses = np.zeros(len(table), dtype=np.int8)  # of workers, while they ran each case
    failed_starts = 0  # in a row
    try:
        while batches or any(process.queue for process in processes):
            while len(processes) < min(count, len(batches)):
                processes.append(_Process(*model))
            for depth in range(_AHEAD):
                for process in processes:
                    if batches and len(process.queue) <= depth:
                        process.give(batches[0], table[batches.popleft()])
            firsts = {process.queue[0][1]: process for process in processes if process.queue}
            for future in concurrent.futures.wait(firsts, return_when=FIRST_COMPLETED).done:
                process = firsts[future]
                batch, _ = process.queue.popleft()
                if (error := future.exception()) is None:
                    failed_starts = failed_starts if len(batch) else 0
                    yield from zip(batch, future.result())
                    continue
                process.stop()
                processes.remove(process)
                batches.extendleft(waiting for waiting, _ in process.queue)
                failed_starts += not len(batch)
                # Its cases run again one by one, so that a case at fault fails alone.
                losses[batch] += 1
                batches.extendleft(batch[losses[batch] < _MOST_LOSSES, None])
                yield from _lost(
                    batch[losses[batch] >= _MOST_LOSSES],
                    f"Its worker process ended {_MOST_LOSSES} times while it ran this case, "
                    "perhaps for lack of memory, or by a crash in one of the model's functions.",
                )
                while batches and failed_starts >= _MOST_LOSSES * count:
                    yield from _lost(batches.pop(), f"No worker could load the model: {error!r}")
    finally:
        for process in processes:
            process.stop()
