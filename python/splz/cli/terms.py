"""Values per edge as the command line takes them: sums of products, such as `0.02*toll+length`."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import splz
from splz.delay import number_or_name
from splz.flows.directions import edge_values
from splz.flows.reweighting import labels_of
from splz.values.names import find

#: The plus of an exponent, as in 1e+3, divides no terms.
_PLUS = re.compile(r"(?<![0-9.][eE])\+|\+(?![0-9])")


class Terms:
    """Numbers and attributes, joined by +, * and /."""

    def __init__(self, text: str) -> None:
        self._terms = [
            [
                (sign == "/", number_or_name(word))
                for sign, word in re.findall(r"([*/])([^*/]*)", term)
            ]
            for term in ("*" + term for term in _PLUS.split(text))
        ]
        if "" in self.names:
            raise ValueError(f"{text!r} is not numbers and attributes joined by +, * and /.")

    @property
    def names(self) -> Iterator[str]:
        """The attributes that it needs."""
        return (word for term in self._terms for _, word in term if isinstance(word, str))

    def on(self, graph: splz.Graph) -> Any:
        """Like `rows`, but a single number or attribute stays as it is, for messages to name."""
        is_single = [len(term) for term in self._terms] == [1]
        return _spelled(self._terms[0][0][1], graph) if is_single else self.rows(graph)

    def rows(self, graph: splz.Graph) -> NDArray[np.float64]:
        """Return a row of values along the edges, and one against them."""
        total = np.zeros((2, graph.edge_count))
        with np.errstate(all="ignore"):
            for term in self._terms:
                product = np.ones_like(total)
                for divides, word in term:
                    factor = edge_values(labels_of(graph), _spelled(word, graph), "a factor")
                    product = product / factor if divides else product * factor
                total += product
        return total


def _spelled(word: float | str, graph: splz.Graph) -> float | str:
    if isinstance(word, str) and word not in graph.attributes:
        return find(list(graph.attributes), word) or word
    return word
