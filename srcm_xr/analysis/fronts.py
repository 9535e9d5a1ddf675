"""The geometry of a travelling front, from one mean profile: a plain array of (time, compartment)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# The speed from mass falls short by about the share of the plateau that has reached the wall.
_LEADING_EDGE = 0.05
_LEVEL_COMPARTMENTS = 4
_DRIFT = 0.04


def estimate_plateau(profile: Floats) -> float:
    """The typical value, late in the run, of the compartments that the front had passed by halfway."""
    profile = _unpadded(profile)
    profile = profile[np.isfinite(profile).all(axis=1)]
    if not profile.size or profile.max() <= 0:
        return np.nan
    if _retreats(profile, profile[0].max()):
        profile = profile[::-1]
    late = profile[3 * len(profile) // 4 :].mean(axis=0)
    filled = late >= late.max() / 2
    settled = filled & (profile[len(profile) // 2] >= late.max() / 2)
    return float(np.median(late[settled if settled.any() else filled])) or np.nan


def estimate_background(profile: Floats) -> float:
    """The level on the low side of the front: what it spreads into, or leaves behind in a retreat. Mostly zero."""
    plateau = estimate_plateau(profile)
    if not plateau > 0:
        return 0.0
    profile = _unpadded(profile)
    profile = profile[np.isfinite(profile).all(axis=1)]
    emptiest = profile[-1 if _retreats(profile, profile[0].max()) else 0]
    low = emptiest[emptiest < plateau / 2]
    level = float(np.median(low)) if low.size else 0.0
    # The tail of a front that has nearly filled the domain is no level.
    is_level = low.size >= _LEVEL_COMPARTMENTS and np.quantile(low, 0.25) > 0.75 * level
    return level if is_level and level > _LEADING_EDGE * plateau else 0.0


def keeps_pace(by_mass: Floats, by_position: Floats, at_wall: NDArray[np.bool_], slack: float) -> bool:
    """Whether the distance that the mass gives is the distance that the front moves, once it has had time to form."""
    known = np.flatnonzero(~at_wall & np.isfinite(by_mass) & np.isfinite(by_position))
    known = known[len(known) // 4 :]
    if len(known) < 2:
        return True
    grown, moved = (abs(distance[known] - distance[known[0]]) for distance in (by_mass, by_position))
    return bool(np.ptp(grown - moved) <= slack + _DRIFT * max(grown.max(), moved.max()))


def meets_wall(profile: Floats, plateau: float, reach: int) -> NDArray[np.bool_]:
    """True from `reach` points before a front's leading edge first touches a wall that it did not start from."""
    arrival = _arrival(_invaded(profile, plateau))
    return np.arange(len(profile)) >= (arrival - reach if arrival < len(profile) else arrival)


def count_fronts(profile: Floats, plateau: float) -> int:
    """Two for a patch that spreads both ways from inside the domain, otherwise one."""
    invaded = _invaded(profile, plateau)
    free = invaded[: _arrival(invaded)]
    behind = free[(free >= 0.5).any(axis=1)] >= 0.5
    if len(behind) < 2:
        return 1
    left, right = (side[0].argmax() - side[-1].argmax() for side in (behind, behind[:, ::-1]))
    one_patch = np.mean(np.diff(behind, axis=1).sum(axis=1) <= 4) > 0.9
    return 2 if one_patch and min(left, right) > max(left, right) / 2 else 1


def crossing(profile: Floats, x: Floats, level: float) -> Floats:
    """Where the leading front passes the level, by linear interpolation; NaN while there is no such place."""
    invaded = _invaded(profile, 2 * level)
    x = x[: invaded.shape[1]]
    start = _start(invaded)
    if start is not None and _Side.of(invaded).gap[start] < _Side.of(invaded[:, ::-1]).gap[start] - 1:
        invaded, x = invaded[:, ::-1], x[::-1]
    last = invaded.shape[1] - 1 - _Side.of(invaded).gap
    found = np.flatnonzero((last >= 0) & (last < len(x) - 1) & np.isfinite(invaded).all(axis=1))
    last = last[found]
    high, low = invaded[found, last], invaded[found, last + 1]
    position = np.full(len(profile), np.nan)
    position[found] = x[last] + (x[last + 1] - x[last]) * (high - 0.5) / (high - low)
    return position


@dataclass(frozen=True)
class _Side:
    """How the invaded region stands to the right-hand wall, at each time."""

    gap: NDArray[np.intp]  # compartments between the half-height and the wall
    touching: NDArray[np.bool_]

    @classmethod
    def of(cls, invaded: Floats) -> "_Side":
        from_wall = invaded[:, ::-1]
        gap, clear = (
            np.where((from_wall >= level).any(axis=1), (from_wall >= level).argmax(axis=1), from_wall.shape[1])
            for level in (0.5, _LEADING_EDGE)
        )
        formed = gap < from_wall.shape[1]
        # An absorbing wall holds the edge down, so the front also counts as there once it has no room for its edge.
        edge = np.maximum.accumulate(np.where(formed, gap - clear, 0))
        return cls(gap, formed & ((clear == 0) | (gap < edge - 1)))


def _arrival(invaded: Floats) -> int:
    """The first saved point at which a front touches a wall; the number of points if none does."""
    start = _start(invaded)
    if start is None:
        return len(invaded)
    near, far = sorted([_Side.of(invaded), _Side.of(invaded[:, ::-1])], key=lambda side: side.gap[start])
    started_there = near.touching[start] and near.gap[start] < far.gap[start]
    touching = far.touching if started_there else near.touching | far.touching
    return int(touching.argmax()) if touching.any() else len(invaded)


def _start(invaded: Floats) -> int | None:
    formed = (invaded >= 0.5).any(axis=1)
    return int(formed.argmax()) if formed.any() else None


def _invaded(profile: Floats, plateau: float) -> Floats:
    """The profile scaled to be 0 ahead of the front and 1 behind it, whether the species spreads or retreats."""
    profile = _unpadded(profile)
    if not plateau > 0:
        return np.full_like(profile, np.nan)
    return 1 - profile / plateau if _retreats(profile, plateau) else profile / plateau


def _unpadded(profile: Floats) -> Floats:
    """Without the empty compartments by which a sweep lengthens its shorter grids."""
    padding = int(np.flip(np.isfinite(profile).any(axis=0)).argmax())
    return profile[:, : profile.shape[1] - padding]


def _retreats(profile: Floats, plateau: float) -> bool:
    known = profile[np.isfinite(profile).all(axis=1)]
    return bool(len(known) and known[-1].sum() < known[0].sum() and known[-1].min() < plateau / 2)
