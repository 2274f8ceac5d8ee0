"""How a pair of weights, one for each direction of an edge, marks a direction as closed."""

import numpy as np
from numpy.typing import NDArray

from splz.readers.direction.codes import AGAINST, ALONG, BOTH, Codes
from splz.system.warning import warn
from splz.values.conversion import Locator, show
from splz.values.names import words as name_words

#: What osm2po writes as the cost of the wrong way along a one-way street.
_PROHIBITIVE_COST = 1_000_000


class WeightPair:
    """The weights along the rows and against them, as the table has them.

    `codes` says what they leave open: a negative weight closes its direction, and so does a
    prohibitive cost opposite an ordinary one.
    """

    def __init__(
        self, columns: tuple[str, str], forward: NDArray[np.float64], backward: NDArray[np.float64]
    ) -> None:
        self.columns, self.forward, self.backward = columns, forward, backward
        along, against = self._is_open(forward, backward), self._is_open(backward, forward)
        self.codes: Codes = np.asarray(along * ALONG + against * AGAINST, dtype=np.uint8)

    def _is_open(self, own: NDArray[np.float64], other: NDArray[np.float64]) -> NDArray[np.bool_]:
        closed = own < 0
        if "cost" in name_words(self.columns[0]):
            closed |= (own == _PROHIBITIVE_COST) & (other < _PROHIBITIVE_COST / 10)
        return ~closed

    def notes(self) -> list[str]:
        """Say which marks occur, for the graph's description."""
        marks = np.concatenate(
            [self.forward[self.codes & ALONG == 0], self.backward[self.codes & AGAINST == 0]]
        )
        kinds = ["a negative weight"] if (marks < 0).any() else []
        kinds += [f"a cost of {_PROHIBITIVE_COST:,}"] if (marks > 0).any() else []
        return [f"{' or '.join(kinds)} closes a direction"] if kinds else []

    def reopened(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return both weights, where a closed direction takes that of the other."""
        return (
            np.where(self.codes == AGAINST, self.backward, self.forward),
            np.where(self.codes == ALONG, self.forward, self.backward),
        )

    def codes_alone(self, place: Locator) -> Codes:
        """Return the codes where no column says what is open, so that blanks and zeros may."""
        codes = self.codes
        for name, own, other, opposite in (
            (self.columns[0], self.forward, self.backward, AGAINST),
            (self.columns[1], self.backward, self.forward, ALONG),
        ):
            if (blank := np.isnan(own) & ~np.isnan(other)).any():
                codes = np.where(blank, codes & opposite, codes)
                warn(
                    f"{place(int(blank.argmax()))}: {show(name)} is blank in {blank.sum():,} rows, "
                    "which closes that direction; fill in a weight, or inf to confirm"
                )
            if (free := (own == 0) & (other > 0) & (codes == BOTH)).any():
                warn(
                    f"{place(int(free.argmax()))}: {show(name)} is 0 in {free.sum():,} rows whose "
                    "other direction is not, so that direction is free; if it is closed, write inf"
                )
        return codes
