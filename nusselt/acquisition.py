"""Starts a run: in this process when headless, and in a process of its own behind the window."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from daq.acquire.clock import Clock, SimulatedClock, WallClock
from daq.acquire.scanner import parse_typed
from daq.acquire.session import Plan, acquire, check_runnable
from daq.errors import InputError, at
from daq.rig.model import Rig
from daq.store.runs import check_free
from daq.uncertainty.reduce import check_method, reduce
from daq.uncertainty.result import Results
from nusselt.api import load_rig, open_run
from nusselt.cli.output import tell
from nusselt.terminal.monitor import Monitor
from nusselt.terminal.results import print_results
from nusselt.window import acquire_behind_window, why_no_window


@dataclass(frozen=True)
class Job:
    """The options of `nusselt run`. It is simulated if it has a seed."""

    rig: str
    out: Path
    samples: int | None = None
    duration: float = math.inf
    method: str = "standard"
    typed: tuple[str, ...] = ()
    seed: int | None = None
    speed: float = 1.0

    def arguments(self) -> list[str]:
        words = ["run", "--headless", f"--out={self.out}", f"--method={self.method}"]
        words += [f"--set={entry}" for entry in self.typed]
        if self.samples is not None:
            words.append(f"--samples={self.samples}")
        if math.isfinite(self.duration):
            words.append(f"--duration={self.duration}s")
        if self.seed is not None:
            words += ["--sim", f"--seed={self.seed}", f"--speed={self.speed}"]
        return [*words, "--", self.rig]


def start(job: Job, *, headless: bool, as_json: bool, may_outlive_window: bool = True) -> None:
    rig = load_rig(job.rig)
    plan = _plan(job, rig)
    if not headless and (reason := why_no_window()):
        tell(f"{reason} The run is shown here instead.")
        headless = True
    if headless:
        _run_here(job, rig, plan, as_json=as_json)
    elif acquire_behind_window(job.arguments(), job.out, may_outlive_window=may_outlive_window):
        print_results(open_run(job.out).results or _no_results(rig, job), as_json=as_json)


def _plan(job: Job, rig: Rig) -> Plan:
    check_runnable(rig)
    check_method(job.method)
    check_free(job.out)
    typed = {}
    for entry in job.typed:
        name, is_pair, text = entry.partition("=")
        with at(f"--set {entry}"):
            if not is_pair:
                raise InputError("write it as NAME=VALUE.")
            typed[name.strip()] = parse_typed(rig, name.strip(), text)
    return Plan(job.out, job.samples, job.duration, job.method, typed)


def _run_here(job: Job, rig: Rig, plan: Plan, *, as_json: bool) -> None:
    with ExitStack() as stack:
        interrupted = stack.enter_context(stop_signals())
        clock: Clock = WallClock()
        bench = None
        if job.seed is not None:
            from nusselt.simulation.bench import Bench

            bench = stack.enter_context(Bench(rig, job.seed))
            clock = SimulatedClock(job.speed, bench.world.advance_to)
        stack.enter_context(Monitor(job.out, as_json=as_json))
        results = acquire(rig, plan, clock, interrupted.is_set, bench.stand_in() if bench else None)
    truth = bench.simulated.truth() if bench else None
    print_results(results or _no_results(rig, job), as_json=as_json, truth=truth)


def _no_results(rig: Rig, job: Job) -> Results:
    return reduce(rig, {name: [] for name in rig.channels}, job.method)


@contextmanager
def stop_signals() -> Iterator[threading.Event]:
    """A signal only sets a flag, so it can never land in the middle of a write."""
    stop = threading.Event()
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # Under nohup a hang-up is ignored already, and must stay so.
    hang_up = getattr(signal, "SIGHUP", None)
    numbers = [n for n in numbers if n != hang_up or signal.getsignal(n) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
