"""Extra processes for `--jobs`. They run the same search, and the storage shares out the trials."""

import contextlib
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from designer.plugins import registry
from designer.problem.resolved import Problem
from designer.search.options import Control, Options
from designer.search.optuna.storage import quietly
from designer.search.run import Run, Table
from designer.search.spaces import search_spaces
from designer.support.processes import in_workers
from designer.support.work import Meter


@contextlib.contextmanager
def shared_storage(options: Options) -> Iterator[Options]:
    """Processes cannot share a study in memory, so they get a temporary file."""
    if options.jobs == 1 or options.storage is not None:
        yield options
        return
    with tempfile.TemporaryDirectory(prefix="designer-", ignore_cleanup_errors=True) as folder:
        yield replace(options, storage=f"sqlite:///{Path(folder) / 'study.db'}")


@contextlib.contextmanager
def workers(problem: Problem, options: Options, table: Table) -> Iterator[None]:
    """`options.jobs` less one processes add trials for as long as the block lasts."""
    if options.jobs == 1:
        yield
        return
    task = replace(problem), options, table  # a copy has no caches to pickle
    prepare = partial(registry.load_plugins, registry.plugin_files())
    with in_workers(_assist, [task] * (options.jobs - 1), options.jobs - 1, prepare, quiet=True):
        yield


def _assist(task: tuple[Problem, Options, Table]) -> None:
    problem, options, table = task
    if not isinstance(options.sampler, str):
        options.sampler.reseed_rng()  # or each copy would choose the same codes
    # A scheme that the caller registered from Python is unknown here.
    known = [name for name in problem.schemes if name in registry.entries()]
    with quietly(), Meter():
        run = Run(problem, options, Control(), search_spaces(problem, known))
        run.find_pick(options.work)
        run.fill_table(table)
