"""Bounds on the laws that are formulas, which need not rise with a count and may change with the time.

Each count that a law reads stays in an interval, and the time stays before a *horizon*. Interval arithmetic bounds the
law over those. Where that is too loose, or can't show that the law is finite and not negative, the intervals are
*pinned* to the counts themselves.
"""

import math

import numpy as np

from srcm_xr.engine.blocks import place_of
from srcm_xr.engine.control import IMPROPER_LAW, report
from srcm_xr.engine.events.channels import leaf_of, site_of
from srcm_xr.engine.events.particles import Particles, rates_in
from srcm_xr.engine.formulas import extremes, value
from srcm_xr.engine.jit import inlined, routine

#: A law may be negative, by rounding, if that comes to fewer firings than this in a whole run.
NEGLIGIBLE_FIRINGS = 1e-6
_SPREADS = 0.7  # the half-width of an interval, in Poisson standard deviations
_WILD_RATIO, _WILD_FIRINGS = 1e6, 1e12  # of a bound that is no use, to the least value and in a whole run
_LOOSE = 4.0
# Shares of the run: how soon a law that turns negative is noticed, and when a window is as good as an instant.
_WATCHFUL, _AN_INSTANT = 2.0**-12, 2.0**-40


@inlined
def modifier(p: Particles, k: int, r: int, time: float) -> float:
    """A law's value, which is reported and taken as 0 if it is improper."""
    counts = p.amounts, p.amounts, site_of(p.channels, k, 0), p.channels.species_stride
    result = value(p.timeline.formulas, p.laws.value[r], k, counts, time)
    return result if 0 <= result < math.inf else improper(p, k, r, time, result)


@routine
def improper(p: Particles, k: int, r: int, time: float, result: float) -> float:
    place = place_of(p.channels.blocks, k)
    firings = result * p.channels.constant[p.channels.first_reaction + r][place] * p.timeline.schedule.end
    if not -NEGLIGIBLE_FIRINGS <= firings <= 0:
        report(p.timeline.control, IMPROPER_LAW, r, k, time, result)
        p.until_check = 1
    return 0.0


@inlined
def has_strayed(p: Particles, site: int) -> bool:
    return not p.least[site] <= p.amounts[site] <= p.most[site]


@routine
def centre(p: Particles, k: int, s: int) -> None:
    """Put an interval round a count, or none if no law that is firing as events reads it."""
    laws, site, room = p.laws, site_of(p.channels, k, s), math.inf
    count = p.amounts[site]
    for i in range(laws.first_reader[s], laws.first_reader[s + 1]):
        if rates_in(p, k)[p.channels.first_reaction + laws.reader[i]]:
            room = np.floor(1.5 + _SPREADS * math.sqrt(count) + p.room_to_drift * count)
    p.least[site], p.most[site] = max(count - room, 0.0), count + room


@inlined
def _extremes(p: Particles, k: int, r: int) -> tuple[float, float]:
    counts = p.least, p.most, site_of(p.channels, k, 0), p.channels.species_stride
    return extremes(p.timeline.formulas, p.laws.bounds[r], k, counts, p.time, max(p.horizon, p.time))


@inlined
def _firings(p: Particles, k: int, r: int) -> float:
    """In a whole run, if the modifier and mass action were 1."""
    return rates_in(p, k)[p.channels.first_reaction + r] * p.timeline.schedule.end


@routine
def bound_modifier(p: Particles, k: int, r: int) -> None:
    """The channel's own bound is still to be set."""
    leaf = leaf_of(p.channels, k, p.channels.first_reaction + r)
    firings, high = _firings(p, k, r), 0.0
    if firings:
        low, high = _extremes(p, k, r)
        if not (low >= 0 and high <= _WILD_RATIO * low + _WILD_FIRINGS / firings and high < math.inf):
            high = _pinned_bound(p, k, r, NEGLIGIBLE_FIRINGS / firings)
    p.modifier[leaf] = high


@routine
def _pinned_bound(p: Particles, k: int, r: int, negligible: float) -> float:
    for i in range(p.laws.first_input[r], p.laws.first_input[r + 1]):
        site = site_of(p.channels, k, p.laws.input[i])
        p.least[site] = p.most[site] = p.amounts[site]
    now = modifier(p, k, r, p.time)
    while p.laws.is_timed[r] and p.horizon > p.time:
        low, high = _extremes(p, k, r)
        share = (p.horizon - p.time) / p.timeline.schedule.end
        if high < math.inf and (low >= -negligible or share <= _WATCHFUL):
            return max(high, 0.0)
        if share <= _AN_INSTANT:
            return 2 * max(now, modifier(p, k, r, p.horizon))
        p.window = (p.horizon - p.time) / 2
        p.horizon = p.time + p.window
    return now


@routine
def tighten_modifier(p: Particles, k: int, r: int) -> None:
    leaf = leaf_of(p.channels, k, p.channels.first_reaction + r)
    if p.modifier[leaf] > _LOOSE * modifier(p, k, r, p.time):
        p.modifier[leaf] = _pinned_bound(p, k, r, NEGLIGIBLE_FIRINGS / _firings(p, k, r))


@routine
def bound_modifiers(p: Particles, k: int) -> None:
    """For a compartment whose rates are new."""
    for s in range(p.channels.species):
        centre(p, k, s)
    for i in range(p.laws.count):
        bound_modifier(p, k, p.laws.reaction[i])


@inlined
def _cost_of_a_window(p: Particles) -> float:
    return 3.0 + 2.0 * p.channels.compartments * p.laws.timed_count


@inlined
def note_waste(p: Particles, share: float) -> None:
    """A window ends early once its bounds have wasted more candidates than new ones would cost."""
    p.waste += share
    if p.waste > 2 * _cost_of_a_window(p):
        p.horizon = p.time


@inlined
def open_window(p: Particles) -> None:
    """Move the horizon on. The bounds of the laws that use the time are still to be set."""
    end, cost = p.timeline.schedule.end, _cost_of_a_window(p)
    window = max(p.window * (0.25 if p.waste > 2 * cost else 2.0 if p.waste < cost / 2 else 1.0), _AN_INSTANT * end)
    p.window, p.waste = min(window, end), 0.0
    p.horizon = min(p.time + p.window, p.timeline.until)


@inlined
def close_window(p: Particles) -> None:
    p.horizon = p.time if p.laws.timed_count else math.inf
