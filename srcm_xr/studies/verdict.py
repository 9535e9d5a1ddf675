"""From the evidence to a verdict in plain words."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from srcm_xr.model import Model

Verdict = Literal["agrees", "off", "undecided"]

FEWEST_REPEATS = 10
# From here on the margin of the bias is about a quarter of the scatter between single repeats, however noisy the model.
AMPLE_REPEATS = 400
# With fewer, agreement needs the typical margin to be within this many tolerances.
_RESOLUTION = 2.5
# An error that passes is let off if it lasts for no more than this share of the run, and this many tolerances.
_BRIEF = 0.15
_GROSS = 3
_SPREAD_TOLERANCE = 1.25
_WORTHWHILE_SPEED_UP = 1.5


@dataclass(frozen=True)
class Judgement:
    """A verdict and the sentences that give its grounds. `differs` if any difference is too large for noise."""

    verdict: Verdict
    grounds: list[str]
    differs: bool = False


@dataclass(frozen=True)
class _Departure:
    """One species' mass or shape, where it is beyond both its tolerance and its margin for noise."""

    kind: Literal["certain", "doubtful", "passing"]
    sentence: str


def judge(evidence: xr.Dataset, repeats: int, tolerance: float) -> Judgement:
    """Off if a departure exceeds its tolerance by more than noise can explain; agrees only if one would have shown."""
    limit = f"{100 * tolerance:g}%"
    if repeats < FEWEST_REPEATS:
        return _undecided(f"It takes {FEWEST_REPEATS} to measure the sampling noise at all.", AMPLE_REPEATS)
    departures = list(_departures(evidence))
    certain, doubtful, passing = (
        [one.sentence for one in departures if one.kind == kind] for kind in ("certain", "doubtful", "passing")
    )
    if certain:
        return Judgement("off", [f"The hybrid is off, by more than {limit} plus sampling noise.", *certain], True)
    if doubtful:
        doubt = f"The hybrid differs from the SSA, but there are too few repeats to tell if by more than {limit}."
        return Judgement("undecided", [doubt, *doubtful, f"Try --repeats {4 * repeats}."], True)
    blur = _blur(evidence)
    if repeats < AMPLE_REPEATS and blur > _RESOLUTION:
        needed = min(AMPLE_REPEATS, 10 * math.ceil(0.12 * repeats * (blur / _RESOLUTION) ** 2))
        hides = f"noise could hide an error of about {blur * tolerance:.0%}, or more when a species is scarce"
        return _undecided(f"Nothing is clearly off, but {hides}.", needed)
    hidden = float(evidence["bias_margin"].median("time").max())
    noise = f" (typically ±{hidden:.1%})" if hidden >= 0.0005 else ""
    grounds = ["The hybrid's mean agrees with the SSA.", f"No lasting error exceeds both {limit} and the noise{noise}."]
    grounds += ["There is a brief one.", *passing] if passing else []
    grounds += ["At some times its spread differs, as noted above."] if spread_notes(evidence) else []
    return Judgement("agrees", grounds)


def spread_notes(evidence: xr.Dataset) -> list[str]:
    """A sentence for each species whose total mass clearly varies less, or more, than in the SSA."""
    notes = []
    for name, one in _by_species(evidence):
        spread, factor = one["spread"], _SPREAD_TOLERANCE * one["spread_factor"]
        for word, clear in (("understates", spread * factor < 1), ("overstates", spread > factor)):
            if clear.any():
                times = one["time"].values[clear.values]
                when = f"from t = {times[0]:g} to {times[-1]:g}" if len(times) > 1 else f"at t = {times[0]:g}"
                typical = float(spread[clear].median())
                notes.append(f"The hybrid {word} the spread of {name} {when}: it is then {typical:.2f} of the SSA's.")
    if any("understates" in note for note in notes):
        notes.append("Continuous mass has no noise. If that spread matters, raise hybrid.threshold or use the SSA.")
    return notes


def remedies(model: Model) -> list[str]:
    """What to change in a hybrid that is off, the likeliest first."""
    network, found = model.network(), []
    # The scheme can't change the mean of a linear network, and refinement matters only where something diffuses.
    if network.scheme == "basic" and (network.reactants.sum(axis=1) > 1).any():
        found.append("--set hybrid.scheme=adaptive, so that reactions among few particles stay stochastic")
    if network.refinement > 1 and network.diffusion.any():
        found.append("--set hybrid.refinement=1, so that both regimes diffuse alike")
    if found:
        return found
    for (name, species), upper in zip(model.species.items(), network.thresholds[:, 1], strict=True):
        key = "hybrid" if species.threshold is None else f"species.{name}"
        if np.isfinite(upper):
            found.append(f"--set {key}.threshold={max(4 * upper, 50):g}, so that more of the mass stays discrete")
    found.append(f"--set hybrid.step={network.step / 4:g}, to couple the regimes more closely")
    found.append(f"--set hybrid.conversion_rate={4 * network.conversion_rates.max():g}, to change regime sooner")
    return [*dict.fromkeys(found), "the SSA itself if none of these helps, for then noise in abundant species matters"]


def speed_note(speed_up: float) -> list[str]:
    """A sentence if the hybrid saves too little to be worth its approximation."""
    if speed_up < _WORTHWHILE_SPEED_UP:
        return ["The hybrid saves little or nothing here. It pays when most of the mass is far above the threshold."]
    return []


def _undecided(why: str, needed: int) -> Judgement:
    return Judgement("undecided", ["Too few repeats to tell.", why, f"Try --repeats {needed}."])


def _departures(evidence: xr.Dataset) -> Iterator[_Departure]:
    for name, one in _by_species(evidence):
        for measure in ("bias", "shape"):
            size = abs(one["bias"].values) if measure == "bias" else one["shape"].values
            margin, allowed = one[f"{measure}_margin"].values, one[f"{measure}_allowed"].values
            likely = size > np.maximum(margin, allowed)
            if not likely.any():
                continue
            worst = one.isel(time=int(np.where(likely, size, 0).argmax()))
            sentence = _describe(name, measure, worst)
            if _matters(size - margin, allowed):
                yield _Departure("certain", sentence)
            else:
                yield _Departure("doubtful" if _matters(np.where(likely, size, 0), allowed) else "passing", sentence)


def _matters(size: NDArray[np.float64], allowed: NDArray[np.float64]) -> bool:
    """Whether an error is more than a small transient, such as a finer grid gives to a sharp initial profile."""
    beyond = size > allowed
    return bool(beyond.mean() > _BRIEF or beyond[-1] or (size > _GROSS * allowed).any())


def _describe(name: str, measure: str, worst: xr.Dataset) -> str:
    time, size = float(worst["time"]), float(worst[measure])
    if measure == "shape":
        return f"At t = {time:g}, {size:.1%} of {name} is in the wrong place."
    ours, exact = float(worst["mass"]), float(worst["ssa_mass"])
    if exact < 1:
        return f"At t = {time:g} it has {ours:.3g} particles of {name} on average, where the SSA has {exact:.3g}."
    return f"At t = {time:g} it has {abs(size):.1%} too {'much' if size > 0 else 'little'} {name}."


def _blur(evidence: xr.Dataset) -> float:
    """The typical sampling noise, in tolerances, of the species and measure in which it is worst."""
    noises = [evidence["bias_margin"] / evidence["bias_allowed"], evidence["self"] / evidence["shape_allowed"]]
    known = (row[np.isfinite(row)] for noise in noises for row in noise.transpose("species", "time").values)
    return max((float(np.median(row)) for row in known if row.size), default=0.0)


def _by_species(evidence: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    return [(name, evidence.sel(species=name)) for name in evidence["species"].values.tolist()]
