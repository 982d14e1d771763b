"""Which storms a model is fitted to, and which it is then tested on."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from zicore.arrays import Bools, Ints
from zicore.data.stormset import StormSource
from zicore.errors import InputError
from zicore.labels import counted, in_quotes

HELD_OUT = 0.25


@dataclass(frozen=True)
class Partition:
    """The ids of the storms to train on and to test on."""

    train: tuple[str, ...]
    test: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Split:
    """Test on the storms from a year on, in folds of whole storms or years, or on chosen storms.

    `train` and `test` hold storm ids, and one left as None takes every other observed storm. With
    no choice, the last quarter of the storms is held out: by date, or else in table order.
    """

    test_from: int | None = None
    folds: int | None = None
    fold_by: Literal["storms", "years"] = "storms"
    train: Sequence[str] | None = None
    test: Sequence[str] | None = None

    def __post_init__(self) -> None:
        for side in ("train", "test"):  # sorted tuples, since a split is part of caches' keys
            if (ids := getattr(self, side)) is not None:
                ids = [ids] if isinstance(ids, str) else map(str, ids)
                object.__setattr__(self, side, tuple(sorted(set(ids))))
        if self.is_chosen and (self.test_from is not None or self.folds is not None):
            raise InputError("Choose storms to train and test on, or a year, or folds: only one.")
        if both := sorted({*(self.train or ())} & {*(self.test or ())}):
            raise InputError(
                f"A test is fair only on storms that the fit has not seen. Take {in_quotes(both)} "
                "out of the training storms or the test storms."
            )
        if self.test_from is not None and self.folds is not None:
            raise InputError("Give either --test-from or --folds, not both.")
        if self.folds is not None and self.folds < 2:
            raise InputError("Validation needs at least 2 folds. Raise --folds.")

    @property
    def is_chosen(self) -> bool:
        """Whether the storms are named one by one."""
        return self.train is not None or self.test is not None

    @property
    def label(self) -> str:
        """The split in a few words."""
        if self.test is not None:
            return f"Tested on {counted(len(self.test), 'chosen storm')}"
        if self.train is not None:
            return f"Trained on {counted(len(self.train), 'chosen storm')}"
        if self.folds is not None:
            return f"{self.folds} folds of {self.fold_by}"
        if self.test_from is not None:
            return f"Tested from {self.test_from}"
        return "Tested on the last quarter"

    def training(self, data: StormSource) -> tuple[str, ...] | None:
        """The chosen training storms, or those before the first test year. Else None, for all."""
        if self.test_from is None and not self.is_chosen:
            return None
        return self._partition(data, self._held_out(data)[0]).train

    def partitions(self, data: StormSource) -> list[Partition]:
        """One for each fold, over the observed storms. Refuses an empty side."""
        parts = [self._partition(data, test) for test in self._held_out(data)]
        for side, empty in (("test", not parts[0].test), ("train", not parts[0].train)):
            if empty:
                span = storm_years(data)
                known = f" The storms run from {min(span)} to {max(span)}." if span else ""
                choice = "other storms" if self.is_chosen else "another year"
                raise InputError(
                    f"The split '{self.label}' leaves no observed storm to {side} on.{known} "
                    f"Choose {choice}, or add storms with claims."
                )
        return parts

    def to_dict(self) -> dict[str, Any]:
        """The split as commands print it in JSON."""
        unused = () if self.is_chosen else ("train", "test")
        return {name: value for name, value in asdict(self).items() if name not in unused}

    def _partition(self, data: StormSource, test: Bools) -> Partition:
        train = ~test if self.train is None else _among(data, self.train)
        return Partition(_ids(data, train), _ids(data, test))

    def _held_out(self, data: StormSource) -> list[Bools]:
        """For each fold, which of the observed storms it tests."""
        if self.test is not None:
            return [_among(data, self.test)]
        if self.train is not None:
            return [~_among(data, self.train)]
        if self.test_from is not None:
            return [_years(data) >= self.test_from]
        if self.folds is None:
            rank = _time_order(data)
            return [rank >= len(rank) - max(1, round(HELD_OUT * len(rank)))]
        by_years = self.fold_by == "years"
        unit = np.unique(_years(data), return_inverse=True)[1] if by_years else _time_order(data)
        if (units := len(set(unit))) < self.folds:
            raise InputError(
                f"{self.folds} folds need as many {self.fold_by}, and the set has {units}. "
                "Use fewer folds."
            )
        # Dealt out in turn, so that every fold spans the whole period.
        return [unit % self.folds == fold for fold in range(self.folds)]


def default_split(data: StormSource) -> Split:
    """About the latest quarter of the storms, in whole years where there are dates."""
    candidates = storm_years(data)[1:]
    if not candidates:
        return Split()
    years = _years(data)
    return Split(test_from=min(candidates, key=lambda y: abs(np.mean(years >= y) - HELD_OUT)))


def storm_years(data: StormSource) -> list[int]:
    """The years of the observed storms, in order. Empty unless all of them have a date."""
    return np.unique(_years(data)).tolist() if _is_dated(data) else []


def _is_dated(data: StormSource) -> bool:
    return "start" in data.storms and bool(data.storms["start"][data.scorable].notna().all())


def _years(data: StormSource) -> Ints:
    if not _is_dated(data):
        raise InputError(
            "A split by year needs a date in column 'start' of the storms table for every "
            "observed storm. Add the dates, or use folds of storms."
        )
    return data.storms["start"][data.scorable].dt.year.to_numpy(int)


def _time_order(data: StormSource) -> Ints:
    """Each observed storm's rank in time, or in the table if there are no dates."""
    storms = data.storms[data.scorable].reset_index(drop=True)
    return np.argsort(
        storms.sort_values(["start", "storm_id"]).index if _is_dated(data) else storms.index
    )


def _among(data: StormSource, ids: Sequence[str]) -> Bools:
    """Which observed storms have these ids. Any other id is refused."""
    observed = data.storms["storm_id"][data.scorable]
    if others := sorted({*ids} - {*observed}):
        raise InputError(
            f"The set has no storm with homes and known claims named {in_quotes(others)}. Choose "
            "other storms to train and test on."
        )
    return observed.isin(ids).to_numpy()


def _ids(data: StormSource, chosen: Bools) -> tuple[str, ...]:
    return tuple(data.storms["storm_id"][data.scorable][chosen].tolist())
