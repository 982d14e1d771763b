"""What a fit carries of past storms, so that a briefing needs no storm set: only totals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from zicore.data.homes import Homes
from zicore.data.stormset import StormSet
from zicore.spans import Span


@dataclass(frozen=True)
class Hindcast:
    """A past storm's forecast by a fit to `n_storms` others.

    `lift` is over 1 if it placed the claims better than counting homes did, and None if unknown.
    """

    n_storms: int
    claims: Span
    loss: Span | None
    lift: float | None


@dataclass(frozen=True)
class StormProfile:
    """A storm before its claims. `weather` has each column's mean and peak over its homes.

    `harm` is the claims that the fit gives those homes in that weather, if it can read them.
    """

    homes: float
    weather: Mapping[str, tuple[float, float]]
    harm: float | None


@dataclass(frozen=True, kw_only=True)
class PastStorm:
    """One observed storm.

    `loss` is in the fit's prices, and None unless every claim's amount is known. One of the worst
    storms has a `hindcast`, or else says why it is `untested`.
    """

    storm_id: str
    name: str
    day: str | None
    profile: StormProfile
    claims: int
    loss: float | None
    hindcast: Hindcast | None = None
    untested: str | None = None

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> "PastStorm":
        """The inverse of `asdict`."""
        hindcast, profile = None, saved["profile"]
        weather = {c: (float(mean), float(top)) for c, (mean, top) in profile["weather"].items()}
        if made := saved["hindcast"]:
            loss = _span(made["loss"]) if made["loss"] else None
            claims, lift = _span(made["claims"]), _number(made.get("lift"))
            hindcast = Hindcast(int(made["n_storms"]), claims, loss, lift)
        return cls(
            **{name: str(saved[name]) for name in ("storm_id", "name")},
            **{name: saved[name] and str(saved[name]) for name in ("day", "untested")},
            profile=StormProfile(float(profile["homes"]), weather, _number(profile["harm"])),
            claims=int(saved["claims"]),
            loss=_number(saved["loss"]),
            hindcast=hindcast,
        )

    @property
    def label(self) -> str:
        """Its name, with its year if the name lacks that."""
        year = (self.day or "")[:4]
        return self.name if year in self.name else f"{self.name} ({year})"


def _span(saved: Mapping[str, Any]) -> Span:
    return Span(**{end: float(value) for end, value in saved.items()})


def _number(saved: Any) -> float | None:
    return None if saved is None else float(saved)


def day_of(storms: pd.DataFrame) -> list[str | None]:
    """Each storm's first day, as `PastStorm` has it."""
    starts = storms.get("start", [None] * len(storms))
    return [None if pd.isna(start) else f"{start:%Y-%m-%d}" for start in starts]


def same_storm(past: Sequence[PastStorm], storm: StormSet) -> PastStorm | None:
    """The past storm that a set's only storm is. Two sets may number their storms differently.

    It has the same day and homes, and the same id or else the same claims.
    """
    if storm.info.is_new:
        return None
    day, homes = day_of(storm.storms)[0], Homes.of(storm).by_storm[0]
    alike = [each for each in past if each.day == day and math.isclose(each.profile.homes, homes)]
    if by_id := [each for each in alike if each.storm_id == storm.storms["storm_id"].iloc[0]]:
        return by_id[0]
    claims = storm.claims["count"].sum() if storm.claims is not None else 0
    by_claims = [each for each in alike if claims and each.claims == claims]
    return by_claims[0] if len(by_claims) == 1 else None
