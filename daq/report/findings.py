"""Everything that a report says about one point, worked out once."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from daq.campaign import Campaign
from daq.errors import InputError
from daq.fitting import fit_campaign, fits_of
from daq.offline_paint import maps_of
from daq.paint.album import Album
from daq.paint.maps import Maps
from daq.rig.model import Rig
from daq.rig.operations import Value
from daq.rig.units import titled, unit_symbol
from daq.uncertainty.explain import Explanation, explain
from daq.uncertainty.fit import Fit
from daq.uncertainty.montecarlo import MonteCarlo, monte_carlo
from daq.uncertainty.outlook import mean_of
from daq.uncertainty.planning import Advice, advise
from daq.uncertainty.reduce import propagate
from daq.uncertainty.result import Result, Results
from daq.uncertainty.rounding import interval, percent

_DRAWS = 400_000
_METHODS = {
    "standard": "Systematic errors were propagated from their sources, the random part was taken "
    "from the covariance of the samples, and k is Student's t at the Welch-Satterthwaite degrees "
    "of freedom (JCGM 100).",
    "independent": "Systematic errors were propagated from their sources, each channel's scatter "
    "was taken as independent, and k is Student's t at the Welch-Satterthwaite degrees of freedom.",
    "cascade": "Each equation's arguments were taken as independent, and k is Student's t for the "
    "number of samples, as in Prasad's thesis.",
}


@dataclass(frozen=True)
class Findings:
    """What needs a defined headline is None without one."""

    campaign: Campaign
    point: int
    points: dict[int, Results]
    explanation: Explanation | None
    simulated: MonteCarlo | None
    advice: Advice | None
    fits: dict[str, Fit]
    maps: Maps | None
    decay: list[float]

    @property
    def rig(self) -> Rig:
        return self.campaign.rig

    @property
    def results(self) -> Results:
        return self.points[self.point]

    @property
    def headline(self) -> Result:
        return self.results[self.rig.headline]

    @property
    def statement(self) -> str:
        """Ready to paste, with what GUM 7.2.3 asks for."""
        name, result, results = self.rig.headline, self.headline, self.results
        if np.isnan(result.value).all():
            return f"{name} is undefined: {result.undefined}."
        value, expanded, u, b, s, k = (
            mean_of(getattr(result, x)) for x in ("value", "U", "u", "b", "s", "k")
        )
        unit, step = (
            f" {unit_symbol(x)}".rstrip()
            for x in (result.unit, self.rig.unit_of(name).difference_text)
        )
        dof = float(np.nanmin(result.dof))
        share = f", or ± {100 * expanded / abs(value):.2g} %" if value and unit == step else ""
        random = f"random {s:.2g}{step}" if np.isfinite(result.s).any() else "random part unknown"
        return (
            f"{'Simulated: ' * self.campaign.is_simulated}{name} = {interval(result)}{unit}{share}, "
            f"from {results.samples} sample{'s' * (results.samples != 1)}. The number after ± is the "
            f"expanded uncertainty U = k u for a level of confidence of {percent(results.confidence)}, "
            f"with the combined standard uncertainty u = {u:.2g}{step} (systematic {b:.2g}{step}, {random}) "
            f"and k = {k:.2f} for {f'{dof:.3g}' if dof < 1000 else 'over 1000'} degrees of freedom"
            f"{', on average over the stations' * bool(np.ndim(result.value))}. {_METHODS[results.method]}"
        )

    def positions(self, count: int) -> tuple[str, Value]:
        """What stations are plotted against."""
        return positions_of(self.rig, self.results, count)


def positions_of(rig: Rig, results: Results, count: int) -> tuple[str, Value]:
    name = rig.written.position or ""
    entry = results[name] if name in results else rig.constants.get(name)
    if entry is None or np.shape(entry.value) != (count,):
        return "station", np.arange(1.0, count + 1)
    return titled(name, rig.unit_of(name).text), entry.value


def find(campaign: Campaign, point: int | None) -> Findings:
    rig, method = campaign.rig, campaign.method
    last = max(campaign.points, default=None)
    chosen = campaign.choose(last if point is None else point)
    maps = maps_of(campaign, chosen)
    stored = campaign.runs[0].reductions if campaign.runs else {}
    try:
        points = {number: campaign.results(number) for number in campaign.points or [chosen]}
    except InputError:
        if maps is None:
            raise
        points = stored  # a run made from images alone
    explanation = simulated = advice = None
    if math.isfinite(np.fmax.reduce(np.ravel(points[chosen][rig.headline].U))):
        table = campaign.table(chosen)
        explanation = explain(propagate(rig, table, rig.headline, method), rig.headline)
        simulated = monte_carlo(rig, table, _DRAWS, 0, method, only=rig.headline)
        advice = advise(rig, table, method=method)
    fits = {}
    for name, asked in fits_of(rig).items() if len(points) > 1 or rig.written.fits else ():
        with suppress(InputError):  # too few points
            fits[name] = fit_campaign(campaign, asked)
    decay = Album(Path(str(campaign.runs[0].path))).decay() if maps else []
    return Findings(campaign, chosen, points, explanation, simulated, advice, fits, maps, decay)
