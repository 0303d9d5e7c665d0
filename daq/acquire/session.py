"""The acquisition loop: keeps the schedule, obeys commands, and commits what it has."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from daq import __version__
from daq.acquire.clock import Clock
from daq.acquire.scanner import Scanner
from daq.acquire.sequence import Sequence, followed_results
from daq.acquire.wording import quantity
from daq.errors import RunError
from daq.rig.model import Rig
from daq.store.hdf5 import RESERVED_NAMES
from daq.store.journal import JournalWriter
from daq.store.records import Command, Header, Scan
from daq.store.runs import check_free, new_run
from daq.uncertainty.result import Results
from drivers.base import Settings

# Real seconds between commits in a sped-up run, and between looks for commands.
_TICK = 0.2


@dataclass(frozen=True)
class Plan:
    """What to acquire. With neither `samples` nor `duration`, it runs until told to stop."""

    out: Path
    samples: int | None = None
    duration: float = math.inf
    method: str = "standard"
    typed: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class StandIn:
    """Simulated instruments in place of the rig's own. `operator` gives the typed-in readings."""

    settings: Mapping[str, Settings]
    seed: int
    operator: Callable[[], Mapping[str, float]]


def check_runnable(rig: Rig) -> None:
    if not rig.channels:
        raise rig.file.error(("channels",), "there is nothing to acquire. Add a channel.")
    for name in RESERVED_NAMES:
        if name in rig.channels:
            raise rig.file.error(("channels", name), "run files use this name. Rename the channel.")


def acquire(
    rig: Rig,
    plan: Plan,
    clock: Clock,
    should_stop: Callable[[], bool],
    stand_in: StandIn | None = None,
) -> Results | None:
    """Runs to the end, and returns the results after the last sample."""
    check_runnable(rig)
    check_free(plan.out)
    with Scanner(rig, stand_in.settings if stand_in else None) as scanner:
        if scanner.faults:
            lines = "".join(f"\n  {name}: {fault}" for name, fault in scanner.faults.items())
            raise RunError(
                f"{rig.file.label}: not every instrument answers, so no run began.{lines}"
            )
        header = Header(
            name=rig.name,
            rig_text=rig.file.text,
            started=time.time(),
            channels={name: channel.unit.text for name, channel in rig.channels.items()},
            derived={name: rig.results[name].unit.text for name in followed_results(rig)},
            headline=rig.headline,
            software=f"nusselt {__version__}",
            simulated=stand_in is not None,
            seed=stand_in.seed if stand_in else None,
            typed=[name for name, channel in rig.channels.items() if channel.source is None],
        )
        with new_run(plan.out, header) as journal:
            session = _Session(rig, plan, scanner, journal, header.started, stand_in)
            return session.run(clock, should_stop)


class _Session:
    def __init__(
        self,
        rig: Rig,
        plan: Plan,
        scanner: Scanner,
        journal: JournalWriter,
        started: float,
        stand_in: StandIn | None,
    ) -> None:
        self._rig, self._plan, self._scanner, self._journal = rig, plan, scanner, journal
        self._started, self._stand_in = started, stand_in
        self._sequence = Sequence(rig, journal, started, plan.method)
        self._faults: dict[str, str] = {}
        self._operator_typed = set(plan.typed)
        self._now = self._last_commit = 0.0
        self._ending = ""

    def run(self, clock: Clock, should_stop: Callable[[], bool]) -> Results | None:
        sequence, interval = self._sequence, self._rig.sampling.interval
        for name, worker in self._scanner.workers.items():
            sequence.note("instrument", f"{name}: {worker.identity}")
        for name, value in self._plan.typed.items():
            self._type_in(name, value)
        slot, is_unsaved = 0, False
        try:
            while not self._ending:
                delay = clock.delay(slot * interval)
                if delay <= 0:
                    self._now = clock.reach(slot * interval)
                    self._scan(clock.patience(interval))
                    # Slots are fixed, so delays never add up, and a missed one is not made up for.
                    slot, is_unsaved = max(slot, round(self._now / interval)) + 1, True
                    delay = clock.delay(slot * interval)
                if max(0, delay) + time.monotonic() - self._last_commit >= _TICK:
                    commands = self._journal.new_commands()
                    for command in commands:
                        self._obey(command)
                    if is_unsaved or commands:
                        self._commit()
                    is_unsaved = False
                self._ending = self._ending or self._reason_to_end(slot * interval, should_stop())
                if not self._ending and delay > 0:
                    time.sleep(max(0.0, min(clock.delay(slot * interval), _TICK)))
        finally:
            sequence.note("end", self._ending or "The run ended on an error.")
            sequence.status = replace(sequence.status, state="finished", detail=self._ending)
            self._commit()
        return sequence.results

    def _scan(self, patience: float) -> None:
        if self._stand_in:
            for name, value in self._stand_in.operator().items():
                if name not in self._operator_typed:
                    self._scanner.type_in(name, value, self._now)
        scan = self._scanner.scan(self._now, patience)
        self._sequence.add(scan)
        self._report_faults(scan)

    def _report_faults(self, scan: Scan) -> None:
        faults = self._scanner.faults
        for name, reason in scan.missing.items():
            source = self._rig.channels[name].source
            if source is None or source.instrument not in faults:
                faults[name] = reason
        for name in faults.keys() - self._faults.keys():
            self._sequence.note("fault", f"{name}: {faults[name]}")
        for name in self._faults.keys() - faults.keys():
            self._sequence.note("recovered", f"{name} has readings again.")
        self._faults = faults

    def _obey(self, command: Command) -> None:
        sequence, arguments = self._sequence, command.arguments
        match command.action:
            case "stop":
                self._ending = "Stopped on command."
            case "sample":
                sequence.request_sample()
            case "set":
                self._operator_typed.add(arguments["name"])
                self._type_in(arguments["name"], arguments["value"])
            case "note":
                sequence.note("note", arguments["text"].replace("\0", ""))
            case "point":
                sequence.restart("the operator began a new point")
                sequence.new_point("on command")

    def _type_in(self, name: str, value: float) -> None:
        self._scanner.type_in(name, value, self._now)
        self._sequence.note("typed", f"{name} was typed in: {quantity(self._rig, name, value)}")

    def _reason_to_end(self, next_scan: float, is_interrupted: bool) -> str:
        plan = self._plan
        if plan.samples is not None and len(self._sequence.samples) >= plan.samples:
            return "All samples are taken."
        if next_scan > plan.duration:
            return "The duration is over."
        return "Stopped by a signal." if is_interrupted else ""

    def _commit(self) -> None:
        typed_at = {name: self._started + at for name, (_, at) in self._scanner.typed.items()}
        self._journal.commit(replace(self._sequence.status, faults=self._faults, typed_at=typed_at))
        self._last_commit = time.monotonic()
