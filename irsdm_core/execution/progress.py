"""A sweep's progress and time left, on standard error."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from rich import progress as bars
from rich.console import Console

from irsdm_core.execution.coordinator import Tally, Watcher
from irsdm_db.status import Status

_LOG_EVERY_S = 10.0


@dataclass
class Pace:
    """Estimates the time left from the runs that have finished while it watched."""

    first: tuple[float, int] | None = None
    noun: str = "runs"

    def describe(self, tally: Tally) -> str:
        finished, now = tally.finished, time.monotonic()
        self.first = self.first or (now, finished)
        text = f"{finished:,} of {tally.total:,} {self.noun}"
        for status in (Status.FAILED, Status.CANCELLED):
            if tally.counts[status]:
                text += f", {tally.counts[status]:,} {status}"
        if tally.pending and finished > self.first[1]:
            left = (now - self.first[0]) / (finished - self.first[1]) * tally.pending
            text += f", about {duration(left)} left"
        return text


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


@contextmanager
def progress_bar(name: str, noun: str = "runs") -> Iterator[Watcher]:
    console, pace, logged_at = Console(stderr=True), Pace(noun=noun), time.monotonic()
    columns = (bars.BarColumn(), bars.TextColumn("{task.description}", markup=False))
    is_live = console.is_terminal or console.is_jupyter
    with bars.Progress(*columns, console=console, transient=True, disable=not is_live) as bar:
        task = bar.add_task(name, total=None)

        def watch(tally: Tally) -> None:
            nonlocal logged_at
            text = pace.describe(tally)
            bar.update(task, total=tally.total, completed=tally.finished, description=text)
            if not is_live and tally.pending and time.monotonic() - logged_at > _LOG_EVERY_S:
                console.print(text, markup=False, highlight=False)
                logged_at = time.monotonic()

        yield watch
