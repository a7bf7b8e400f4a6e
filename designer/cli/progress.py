"""A progress bar on stderr, and Ctrl-C as a request to finish."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(total: int | None, unit: str) -> Iterator[Callable[[str, int], None]]:
    """Yields `update(doing, done)`. It draws only on a terminal, and leaves nothing behind."""
    if not sys.stderr.isatty():
        yield lambda doing, done: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    count = "{task.completed:,}" + ("" if total is None else f" of {total:,}")
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=24),
        TextColumn(f"{count} {unit}", markup=False),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("starting", total=total)
        yield lambda doing, done: bar.update(task, description=doing, completed=done)


@contextmanager
def catching_interrupt(*also: signal.Signals) -> Iterator[Callable[[], bool]]:
    """Yields a test of whether Ctrl-C, or one of the signals `also`, has come.

    A second Ctrl-C ends the program as usual.
    """
    pressed = threading.Event()

    def note(*_: object) -> None:
        pressed.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    before = {number: signal.signal(number, note) for number in (signal.SIGINT, *also)}
    try:
        yield pressed.is_set
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
