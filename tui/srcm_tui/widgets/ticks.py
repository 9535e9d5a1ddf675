"""The numbers on an axis."""

import math
from collections.abc import Callable, Sequence

from textual_plot import NumericAxisFormatter

WIDEST_LABEL = 7


class Ticks(NumericAxisFormatter):
    """As many round numbers as `room` says there is room for, each short enough for the margin."""

    def __init__(self, room: Callable[[], float]) -> None:
        self._room = room

    def get_ticks(self, min_: float, max_: float, max_ticks: int = 8) -> list[float]:
        least = (max_ - min_) / min(max(self._room(), 2.5), 11)
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= least * (1 - 1e-9))
        ticks = (place * step for place in range(math.ceil(min_ / step - 1e-6), math.floor(max_ / step + 1e-6) + 1))
        # A tick that misses an end by a rounding error would be dropped.
        return [next((end for end in (min_, max_) if abs(tick - end) < 1e-6 * step), tick) for tick in ticks]

    def get_labels_for_ticks(self, ticks: Sequence[float]) -> list[str]:
        noise = 1e-9 * max(map(abs, ticks), default=0)
        return [_label(tick) if abs(tick) > noise else "0" for tick in ticks]


def _label(value: float) -> str:
    plain = f"{value:.6g}"
    if len(plain) <= WIDEST_LABEL and "e" not in plain:
        return plain
    digits, exponent = f"{value:.3e}".split("e")
    return f"{digits.rstrip('0').rstrip('.')}e{int(exponent)}"
