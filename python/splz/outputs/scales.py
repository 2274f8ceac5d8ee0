"""How values become shades from 0 to 1, and which of them a legend names. It needs matplotlib."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.colors import FuncNorm, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.ticker import EngFormatter, Formatter, FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from splz.errors import InputError
from splz.outputs.style import Style
from splz.values.conversion import show

SCALES = ("auto", "linear", "sqrt", "log")
#: Values are heavy-tailed if a straight scale gives their median less than this shade.
#: "auto" then takes the root that gives it this one.
_MEDIAN_SHADE = 0.15
#: Below this exponent, a root is harder to read than a logarithm.
_LEAST_EXPONENT = 0.2
#: Ticks are at least this share of the legend apart.
_TICK_GAP = 0.13
#: A value is rounding noise if it is below this, below the next share of the largest value, and
#: the last factor away from all that are not noise.
_MOST_NOISE, _NOISE_SHARE, _NOISE_GAP = 1e-3, 1e-9, 1e6


@dataclass(frozen=True)
class Scale:
    """A way from values to shades.

    Attributes:
        ends: The values of the shades 0 and 1.
        extend: On which sides values lie beyond the scale, as `Figure.colorbar` names them.
    """

    norm: Normalize
    ticks: list[float]
    ends: tuple[float, float]
    extend: str

    def shades(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the shade of each finite value."""
        return np.asarray(self.norm(np.clip(values, *self.ends)))

    @property
    def is_signed(self) -> bool:
        """Whether the middle shade is a neutral value, such as zero between losses and gains."""
        return self.ends[0] == -self.ends[1] or isinstance(self.norm, TwoSlopeNorm)

    @property
    def formatter(self) -> Formatter:
        """Writes ticks as plain text, such as 0.25 or 30k."""
        if 10_000 <= max(map(abs, self.ticks), default=0) < 1e15:
            short = EngFormatter(sep="", usetex=False, useMathText=False)
            return FuncFormatter(lambda tick, _: short(tick) if abs(tick) >= 1 else f"{tick:g}")
        return FuncFormatter(lambda tick, _: f"{tick:.8g}")


def choose_scale(values: NDArray[np.float64], style: Style) -> Scale:
    """Return a scale of one of the `SCALES` for finite values."""
    kind, vmin, vmax, centre = style.scale, style.vmin, style.vmax, style.vcenter
    if kind not in SCALES:
        raise InputError(f"scale must be one of {', '.join(map(repr, SCALES))}, not {show(kind)}")
    if centre:
        return _around(centre, values, style)
    values = values if kind == "log" else _without_noise(values)
    least, most = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    low, high = least, most
    # Losses alone, beside places without a change, are differences too.
    if centre == 0 or least < 0 < most or (least < 0 == most and vmin is None and vmax is None):
        high = max(-least, most) or 1
        low = -high
    if low == high:
        low, high = min(low, 0), max(high, 0) if high else 1
    low, high = low if vmin is None else vmin, high if vmax is None else vmax
    if not -math.inf < low < high < math.inf:
        raise InputError(f"vmin must be below vmax, and both finite, not {low:g} and {high:g}")
    sizes = np.abs(values[values != 0])
    exponent = 0.5 if kind == "sqrt" else 1.0
    if kind == "auto" and len(sizes):
        share = float(np.median(sizes)) / max(-low, high)
        exponent = math.log(_MEDIAN_SHADE, share) if 0 < share < _MEDIAN_SHADE else 1.0
    if kind == "log" and (low < 0 or least < 0 or most <= 0 or (vmin is not None and vmin <= 0)):
        raise InputError("scale='log' needs positive values; try 'sqrt'")

    norm: Normalize
    if kind == "log" or (exponent < _LEAST_EXPONENT and low >= 0):
        low = low or min(float(sizes.min()), high / 10)
        norm = LogNorm(low, high)
    elif exponent < 1:
        low = min(low, 0) if vmin is None else low
        norm = FuncNorm((partial(_power, exponent), partial(_power, 1 / exponent)), low, high)
    else:
        norm = Normalize(low, high)
    is_straight = type(norm) is Normalize
    ticks = _even_ticks(5, low, high) if is_straight else _spread_ticks(norm, low, high)
    return Scale(norm, ticks, (low, high), _extend(least < low, most > high))


def _around(centre: float, values: NDArray[np.float64], style: Style) -> Scale:
    """Return a scale with a straight half on either side of `centre`, as for a ratio."""
    if style.scale not in ("auto", "linear"):
        raise InputError(f"with a vcenter other than 0 the scale is linear, not {style.scale!r}")
    least, most = float(values.min(initial=centre)), float(values.max(initial=centre))
    # A side without values mirrors the other.
    reach = max(centre - least, most - centre) or abs(centre)
    low = (least if least < centre else centre - reach) if style.vmin is None else style.vmin
    high = (most if most > centre else centre + reach) if style.vmax is None else style.vmax
    if not -math.inf < low < centre < high < math.inf:
        raise InputError(
            f"vcenter must lie between vmin and vmax, not {low:g}, {centre:g}, {high:g}"
        )
    norm = TwoSlopeNorm(centre, low, high)
    ticks = [*_even_ticks(3, low, centre), *_even_ticks(3, centre, high)]
    ticks = [tick for tick in ticks if abs(norm(tick) - 0.5) >= _TICK_GAP / 2]
    return Scale(norm, sorted([*ticks, centre]), (low, high), _extend(least < low, most > high))


def _without_noise(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the values with 0 for what is left of it after a subtraction, such as 1e-13."""
    sizes = np.unique(np.abs(values))
    is_noise = sizes[:-1] <= min(_MOST_NOISE, _NOISE_SHARE * sizes.max(initial=0))
    noise = sizes[:-1][is_noise & (sizes[:-1] <= sizes[1:] / _NOISE_GAP)].max(initial=0)
    return np.where(np.abs(values) <= noise, 0, values)


def _extend(is_below: bool, is_above: bool) -> str:
    return [["neither", "max"], ["min", "both"]][bool(is_below)][bool(is_above)]


def _even_ticks(most: int, low: float, high: float) -> list[float]:
    return [tick for tick in MaxNLocator(most).tick_values(low, high) if low <= tick <= high]


def _power(exponent: float, values: Any) -> Any:
    return np.sign(values) * np.abs(values) ** exponent


def _spread_ticks(norm: Normalize, low: float, high: float) -> list[float]:
    """Return round values that do not crowd each other on a bent scale, the roundest first."""
    top = math.floor(math.log10(max(-low, high)))
    decades = [10.0**power for power in range(top, max(top - 40, -300), -1)]
    rounded = (sign * lead * unit for lead in (1, 5, 2, 3) for unit in decades for sign in (1, -1))
    shade_of: dict[float, float] = {}
    # The end of the scale, cut to its first digit, shows how far the values reach.
    for tick in (0.0, math.trunc(high / decades[0]) * decades[0], *rounded):
        if low <= tick <= high:
            shade = float(norm(tick))
            if all(abs(shade - other) >= _TICK_GAP for other in shade_of.values()):
                shade_of[tick] = shade
    return sorted(shade_of)
