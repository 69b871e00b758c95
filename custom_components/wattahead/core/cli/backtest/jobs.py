"""Runs backtests side by side, one to a core."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any

from ...backtest import backtest
from ...errors import ScenarioError
from ...forecast.history import History
from ...forecast.sun import Location
from ...site.settings import Settings
from ...site.sources import Place
from .variants import Json, about


@dataclass(frozen=True)
class Job:
    """One variant, and all that its backtest takes."""

    label: str
    settings: Settings
    location: Location | None
    histories: Mapping[Place, History]
    start: float
    end: float

    def run(self, progress: Callable[[float], None]) -> Json:
        with about(self.label):
            return backtest(
                self.settings, self.histories, self.start, self.end, location=self.location, progress=progress
            )


def run_jobs(jobs: Sequence[Job], progress: Callable[[float], None]) -> list[Json]:
    """Their results in order. The first to fail ends them all."""
    shares = [0.0] * len(jobs)

    def teller(number: int) -> Callable[[float], None]:
        def tell(share: float) -> None:
            shares[number] = share
            progress(sum(shares) / len(jobs))

        return tell

    cores = min(len(jobs), getattr(os, "process_cpu_count", os.cpu_count)() or 1)
    if cores == 1:
        return [job.run(teller(number)) for number, job in enumerate(jobs)]
    return _across(cores, jobs, teller)


def _across(cores: int, jobs: Sequence[Job], teller: Callable[[int], Callable[[float], None]]) -> list[Json]:
    """With pipes, not a pool, whose workers would wait for ever once this process is killed."""
    context = multiprocessing.get_context("spawn")  # forking is unsafe once NumPy has its threads
    running: dict[Any, tuple[int, BaseProcess]] = {}
    results: dict[int, Json] = {}
    try:
        while len(results) < len(jobs):
            while len(running) < cores and (number := len(results) + len(running)) < len(jobs):
                receiver, sender = context.Pipe(duplex=False)
                worker = context.Process(target=_work, args=(jobs[number], sender), daemon=True)
                worker.start()
                sender.close()
                running[receiver] = number, worker
            for pipe in wait(list(running)):
                number = running[pipe][0]
                if isinstance(message := _receive(pipe, jobs[number]), float):
                    teller(number)(message)
                else:
                    results[number] = message
                    running.pop(pipe)[1].join()
    finally:
        for _, process in running.values():
            process.terminate()
            process.join()
    return [results[number] for number in range(len(jobs))]


def _receive(pipe: Any, job: Job) -> float | Json:
    try:
        message: float | Json | ScenarioError = pipe.recv()
    except EOFError:
        raise ScenarioError(f"with {job.label}: its process ended early, perhaps for lack of memory") from None
    if isinstance(message, ScenarioError):
        raise message
    return message


def _work(job: Job, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with suppress(BrokenPipeError):  # the command has been ended
        try:
            pipe.send(job.run(pipe.send))
        except ScenarioError as error:
            pipe.send(error)
