"""What one test's flows leave to the next: MLflow's empty tables, and warm worker processes."""

import os
import sqlite3
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import cloudpickle
import pytest

from planloop.runtime.workers.pool import WorkerPool
from planloop.runtime.workers.worker import unpack


@contextmanager
def copied_tables():
    """Run MLflow's migrations, which take a second, for the first SQLite file only."""
    from mlflow.store.db import utils

    migrate = utils._initialize_tables

    def initialize(engine):
        if engine.name != "sqlite" or not utils._is_empty_database(engine):
            return migrate(engine)
        with closing(sqlite3.connect(engine.url.database)) as database:
            if first.execute("SELECT * FROM sqlite_master").fetchone():
                return first.backup(database)
            migrate(engine)
            return database.backup(first)

    with (
        closing(sqlite3.connect(":memory:", check_same_thread=False)) as first,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(utils, "_initialize_tables", initialize)
        yield


class SpareWorkers:
    """The idle workers of flows that have ended. A new one needs seconds to load its libraries."""

    def __init__(self):
        # A reproduction must show that another process learns the same, so it has its own.
        self._usual, self._reproducing = [], []

    @contextmanager
    def in_use(self):
        """The flows in this block take spare workers, and leave theirs."""
        from planloop.api import reproduction
        from planloop.runtime.workers import runner

        flow_session = reproduction.flow_session

        @contextmanager
        def reproducing(workspace):
            with flow_session(workspace), pytest.MonkeyPatch.context() as patch:
                patch.setattr(runner, "WorkerPool", partial(_ReusingPool, self._reproducing))
                yield

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(runner, "WorkerPool", partial(_ReusingPool, self._usual))
            patch.setattr(reproduction, "flow_session", reproducing)
            yield

    def close(self):
        for spares in (self._usual, self._reproducing):
            while spares:
                spares.pop().close()


class _ReusingPool(WorkerPool):
    def __init__(self, spares, size):
        super().__init__(size)
        self._spares = spares

    def start(self):
        while self._spares and len(self._idle) < self.size:
            self._idle.append(worker := self._spares.pop())
            unpack(worker.run(cloudpickle.dumps(partial(os.chdir, Path.cwd())), None))
        super().start()

    def close(self):
        with self._lock:
            if not self._closed:
                self._all -= {*self._idle}
                self._spares += self._idle
                self._idle = []
        super().close()
