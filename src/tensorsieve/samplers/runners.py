"""Where tasks run."""

import itertools
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tensorsieve.data.table import Problem
from tensorsieve.tasks import Arrays, Runner, SerialRunner, Task


class ThreadRunner:
    def __init__(self, pool: ThreadPoolExecutor, look_ahead: int) -> None:
        self._pool, self._look_ahead = pool, look_ahead

    def map(self, task: Task, shared: Any, arguments: Sequence[Any]) -> Iterator[Arrays]:
        futures = (self._pool.submit(task, shared, argument) for argument in arguments)
        pending = deque(itertools.islice(futures, self._look_ahead))
        while pending:
            result = pending.popleft().result()
            pending.extend(itertools.islice(futures, 1))
            yield result


@contextmanager
def open_runner(
    problem: Problem,
    *,
    n_jobs: int | None = None,
    scheduler: Any = None,
    checkpoint: str | Path | None = None,
    resume: bool = False,
    settings: dict[str, Any],
) -> Iterator[Runner]:
    """A runner for the tasks of one fit or scan."""
    from joblib import effective_n_jobs

    if scheduler is not None or checkpoint is not None:
        raise NotImplementedError("only threads are supported")
    n_threads = 1 if n_jobs is None else effective_n_jobs(n_jobs)
    if n_threads == 1:
        yield SerialRunner()
        return
    pool = ThreadPoolExecutor(n_threads, "tensorsieve")
    try:
        yield ThreadRunner(pool, 4 * n_threads)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
