"""`nusselt check`: one reading of everything, and what to mend."""

import math
import time
from contextlib import ExitStack

from daq.acquire.scanner import Scanner
from daq.acquire.wording import quantity
from daq.errors import RunError
from daq.rig.model import Rig
from daq.store.records import Scan
from daq.uncertainty.instant import instant_results
from nusselt.cli.output import warn
from nusselt.simulation.bench import Bench
from nusselt.terminal.results import columns

_PATIENCE = 30.0
# The simulated rig is read once it is hot, when every result is defined.
_SIMULATED_HOURS = 3


def check_rig(rig: Rig, seed: int | None) -> None:
    """With a seed, the instruments are simulated."""
    bench = Bench(rig, seed or 0) if seed is not None else None
    counts = f"{len(rig.channels)} channels and {len(rig.results)} results"
    print(f"{rig.name}: the rig file is valid, with {counts}.", flush=True)
    with ExitStack() as stack:
        if bench:
            stack.enter_context(bench).world.advance_to(3600 * _SIMULATED_HOURS)
        scanner = stack.enter_context(Scanner(rig, bench.stand_in().settings if bench else None))
        for name, value in bench.simulated.typed_readings().items() if bench else ():
            scanner.type_in(name, value, 0)
        faults = scanner.faults
        started = time.monotonic()
        scan = scanner.scan(0, _PATIENCE)
        seconds = time.monotonic() - started
        faults |= scanner.faults
    identities = [(n, "FAULT" if n in faults else w.identity) for n, w in scanner.workers.items()]
    if identities:
        print(
            f"\n{columns([('Instrument', 'Simulated as' if bench else 'Identity'), *identities])}"
        )
    rows = [_channel_row(rig, name, scan) for name in rig.channels]
    print(f"\n{columns([('Channel', 'Reading', 'Errors'), *rows])}", flush=True)
    _advise(rig, scan, seconds)
    for name, channel in rig.channels.items():
        if channel.source and channel.source.instrument not in faults and name in scan.missing:
            faults[name] = f"{scan.missing[name]}. Check its sensor, wiring and range."
    if faults:
        lines = "".join(f"\n  {name}: {fault}" for name, fault in faults.items())
        raise RunError(f"{rig.file.label}: not everything can be read.{lines}")


def _channel_row(rig: Rig, name: str, scan: Scan) -> tuple[str, str, str]:
    channel, value = rig.channels[name], scan.values[name]
    errors = ", ".join(error.name for error in channel.errors) or "none"
    if math.isnan(value):
        return name, "missing" if channel.source else "typed in, or from a table", errors
    return name, quantity(rig, name, value, digits=6), errors


def _advise(rig: Rig, scan: Scan, seconds: float) -> None:
    for name in rig.channels_for(rig.headline):
        if not rig.channels[name].errors:
            warn(f"{name} has no errors, so it counts as exact. Add its limits under 'errors'.")
    if seconds > 0.8 * rig.sampling.interval:
        warn(f"A scan took {seconds:.1f} s. Lengthen 'interval' under [sampling].")
    if rig.instruments and not (rig.steady.watch or rig.steady.settings):
        warn("Nothing is watched, so no sample is taken by itself. Add 'watch' under [steady].")
    if reason := instant_results(rig, scan.values, [rig.headline])[1].get(rig.headline):
        print(f"\n{rig.headline} is undefined just now: {reason}.")
