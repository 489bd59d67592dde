"""Checks on a user's distance, whose faults would otherwise pass for a tree with nothing to split.

An exception, or a result of the wrong shape or type, is refused at once. The values are judged
only when tying is over: one NaN or negative value is no fault, but nothing else at all is.
"""

import inspect
import logging
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from senone.errors import InputError, SenoneError
from senone.runtime.users_code import users_line
from senone.tying.distances import Distance

log = logging.getLogger(__name__)

Comparison = Callable[[Any, Any], np.ndarray]

_FINITE_REMEDY = "Look for a division by zero, or the log or square root of a negative number"


class DistanceCheck:
    """Watches one distance through one run of tying, on any number of threads."""

    def __init__(self, distance: Distance) -> None:
        self.distance = distance
        self._lock = threading.Lock()
        self._comparisons = self._nans = self._infinities = 0
        self._least, self._greatest = np.inf, -np.inf  # of the finite values

    def call(self, first: Any, second: Any) -> np.ndarray:
        """The distance's function on two batches of sides, with one real number for each pair.

        Raises:
            SenoneError: if the function raises, or returns anything else for `first` and `second`.
        """
        try:
            with np.errstate(all="ignore"):  # `conclude` reports these once, by name
                returned = self.distance.function(first, second)
            values = np.asarray(returned)
        except MemoryError:
            raise
        except Exception as error:
            detail = f"{type(error).__name__}: {error}".rstrip(".: ")
            raise self._fault(f"raised {detail}", "Correct it", users_line(error)) from None
        if values.dtype.kind not in "fiu":
            kind = "None" if returned is None else f"values of type {values.dtype}"
            raise self._fault(f"returned {kind}", "Make it return an array of real numbers")
        expected = self._expected_shape(first, second)
        if values.shape != expected:
            raise self._fault(
                f"returned an array of shape {values.shape} where {expected} was needed",
                "Make it return one number for each pair of sides, by summing with axis=-1",
            )
        return values

    def recorded(self, compare: Comparison, first: Any, second: Any) -> np.ndarray:
        """`compare` the sides `first` and `second`, and note the values [N] for `conclude`.

        Infinities come back as NaN, which every method of tying passes over.
        """
        values = compare(first, second)
        is_finite = np.isfinite(values)
        finite, nans = values[is_finite], int(np.isnan(values).sum())
        with self._lock:
            self._comparisons += len(values)
            self._nans += nans
            self._infinities += len(values) - len(finite) - nans
            if len(finite):
                self._least = min(self._least, float(finite.min()))
                self._greatest = max(self._greatest, float(finite.max()))
        return np.where(is_finite, values, np.nan)

    def conclude(self, min_gain: float = 0.0) -> None:
        """Refuse a distance that never gave a usable value, and warn of one that sometimes did not.

        Args:
            min_gain: the gain that a split had to pass. Below 0, it makes negative values usable.
        """
        if not self._comparisons:
            return  # there was too little data for any split
        total, unusable = self._comparisons, self._nans + self._infinities
        kinds = {"NaN": self._nans, "infinite": self._infinities}
        what = " or ".join(kind for kind, count in kinds.items() if count)
        if unusable == total:
            raise self._fault(f"was {what} in all {total} comparisons", _FINITE_REMEDY)

        where = f"in all {total} comparisons"
        if unusable:
            where = f"wherever it was not {what}"
        if self._least == self._greatest == 0:
            remedy = "Make it compare its first argument with its second, and grow as they differ"
            raise self._fault(f"was zero {where}", remedy)
        if self._greatest <= min(min_gain, 0):
            sign = "negative" if self._greatest < 0 else "negative or zero"
            remedy = "Make it positive, and larger for sides that differ more: check its sign"
            raise self._fault(f"was {sign} {where}", remedy)

        if unusable:
            log.warning(
                "the distance %r was %s in %d of %d comparisons, which were passed over. %s.",
                self.distance.label, what, unusable, total, _FINITE_REMEDY,
            )  # fmt: skip
        if self._least == self._greatest and total - unusable > 1:
            log.warning(
                "the distance %r was %g %s, so it did not choose among them.",
                self.distance.label, self._least, where,
            )  # fmt: skip

    def _expected_shape(self, first: Any, second: Any) -> tuple[int, ...]:
        if self.distance.of == "weights":
            return first.shape[:-1]
        if self.distance.of in ("mixtures", "halves"):
            return first.count.shape[:-1]
        return np.broadcast_shapes(first.count.shape, second.count.shape)

    def _fault(
        self, problem: str, remedy: str, place: tuple[str, int] | None = None
    ) -> SenoneError:
        """The error at `place`, a file and line, or else at the function's definition."""
        problem = f"distance {self.distance.label!r} {problem}"
        path, line = place or _definition(self.distance.function) or (self.distance.source, None)
        if path is None:
            return SenoneError(f"The {problem}. {remedy}.")
        return InputError(path, f"the {problem}", remedy, line)


def _definition(function: Callable[..., Any]) -> tuple[str, int] | None:
    """The file and line at which a function is defined, if it is written in Python."""
    while isinstance(function, partial):
        function = function.func
    code = getattr(inspect.unwrap(function), "__code__", None)
    return (code.co_filename, code.co_firstlineno) if code else None
