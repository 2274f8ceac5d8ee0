"""How a map of values is to look."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING

from splz.errors import InputError
from splz.values.conversion import show

if TYPE_CHECKING:
    from matplotlib.colors import Colormap


@dataclass(frozen=True)
class Style:
    """The options of `splz.plot` that are not values."""

    cmap: str | Colormap | None = None
    scale: str = "auto"
    vmin: float | None = None
    vmax: float | None = None
    vcenter: float | None = None
    title: str | None = None
    label: str | None = None
    inf_label: str | None = None
    show_closed: bool = True

    def __post_init__(self) -> None:
        for name in "vmin", "vmax", "vcenter":
            if not isinstance(value := getattr(self, name), numbers.Real | None):
                raise InputError(f"{name} must be a number, not {show(value)}")
