"""Runs backtests side by side, one to a core."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar, cast

from ...backtest.loop import Segment
from ...backtest.run import backtest, guess
from ...errors import ScenarioError
from ...forecast.history import WEEK_SECONDS, History
from ...forecast.sun import Location
from ...site.base.kind import Settings
from ...site.inputs.sources import Place
from .result_json import BacktestJson
from .variants import about

MIN_PART_WEEKS = 3  # the first week of each later part is simulated twice
GUESSING_SHARE = 0.85  # of the time, if the guesses hold

Progress = Callable[[float], None]
Result = TypeVar("Result")


@dataclass(frozen=True)
class BacktestJob:
    """The inputs of one variant's backtest."""

    label: str
    settings: Settings
    location: Location | None
    histories: Mapping[Place, History]
    start: float
    end: float

    def run(self, progress: Progress, guessed: Sequence[Segment] = ()) -> BacktestJson:
        with about(self.label):
            result = backtest(
                self.settings,
                self.histories,
                self.start,
                self.end,
                location=self.location,
                progress=progress,
                guessed=guessed,
            )
        return cast(BacktestJson, result)

    def guess(self, part: tuple[int, int], progress: Progress) -> list[Segment]:
        with about(self.label):
            return guess(
                self.settings,
                self.histories,
                self.start,
                self.end,
                part=part,
                location=self.location,
                progress=progress,
            )


def run_jobs(jobs: Sequence[BacktestJob], progress: Progress) -> list[BacktestJson]:
    """The jobs' results, in order. The first failure ends them all. A single job is split by its weeks."""
    cores, job = getattr(os, "process_cpu_count", os.cpu_count)() or 1, jobs[0]
    parts = min(cores, int((job.end - job.start) // (MIN_PART_WEEKS * WEEK_SECONDS)))
    if len(jobs) > 1 or parts < 2:
        return _run_all([job.run for job in jobs], cores, progress)
    guesses = [partial(job.guess, (number, parts)) for number in range(parts)]
    guessed = chain(*_run_all(guesses, cores, lambda share: progress(GUESSING_SHARE * share)))
    return [job.run(lambda share: progress(GUESSING_SHARE + (1 - GUESSING_SHARE) * share), list(guessed))]


def _run_all(works: Sequence[Callable[[Progress], Result]], cores: int, progress: Progress) -> list[Result]:
    shares = [0.0] * len(works)

    def tell(number: int, share: float) -> None:
        shares[number] = share
        progress(sum(shares) / len(works))

    if min(cores, len(works)) == 1:
        return [work(partial(tell, number)) for number, work in enumerate(works)]
    return _across(cores, works, tell)


def _across(
    cores: int, works: Sequence[Callable[[Progress], Result]], tell: Callable[[int, float], None]
) -> list[Result]:
    """Run the work in other processes. Pipes are used, as a pool's workers would outlive a killed parent."""
    context = multiprocessing.get_context("spawn")  # forking is unsafe once NumPy has its threads
    running: dict[Any, tuple[int, BaseProcess]] = {}
    results: dict[int, Result] = {}
    try:
        while len(results) < len(works):
            while len(running) < cores and (number := len(results) + len(running)) < len(works):
                receiver, sender = context.Pipe(duplex=False)
                worker = context.Process(target=_work, args=(works[number], sender), daemon=True)
                worker.start()
                sender.close()
                running[receiver] = number, worker
            for pipe in wait(list(running)):
                number = running[pipe][0]
                if isinstance(message := _receive(pipe), float):
                    tell(number, message)
                else:
                    results[number] = message
                    running.pop(pipe)[1].join()
    finally:
        for _, process in running.values():
            process.terminate()
            process.join()
    return [results[number] for number in range(len(works))]


def _receive(pipe: Any) -> Any:
    try:
        message = pipe.recv()
    except EOFError:
        raise ScenarioError("a process of the backtest ended early, perhaps for lack of memory") from None
    if isinstance(message, ScenarioError):
        raise message
    return message


def _work(work: Callable[[Progress], object], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with suppress(BrokenPipeError):  # the command has been ended
        try:
            pipe.send(work(pipe.send))
        except ScenarioError as error:
            pipe.send(error)
