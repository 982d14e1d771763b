"""The homes of a build: FEMA's policy terms, an OED file, or an insurer's plain table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from zicore.data.account import Account
from zicore.data.home_list import HomeList
from zicore.data.stormset import SetInfo
from zicore.errors import InputError
from zicore.labels import listed
from zicore.linking import nfip, places
from zicore.linking.covariates import building_facts
from zicore.linking.own_tables import read_homes
from zicore.progress import Progress
from zicore.weather.at_homes import positions


@dataclass(frozen=True, eq=False)
class PolicyFiles:
    """`own` holds the homes that are not FEMA's, with all their columns.

    `is_plain` says that they follow no published layout, so they have only the covariates given.
    """

    fema_files: Sequence[Path]
    own: pd.DataFrame | None
    is_plain: bool

    @classmethod
    def open(cls, paths: Sequence[Path], account: Account) -> "PolicyFiles":
        """Read the insurer's own files. FEMA's are too large, and wait for `policies`."""
        fema = [path for path in paths if nfip.is_fema(path)]
        if not (others := [path for path in paths if path not in fema]):
            return cls(fema, None, False)
        own, is_oed = read_homes(others, account)
        names = listed(path.name for path in others)
        if fema and not is_oed:
            raise InputError(
                f"{names} is a plain table of homes, and cannot be joined with FEMA's policies in "
                f"{fema[0].name}. Build a set from each."
            )
        if "lon" not in own and "county" not in own:
            raise InputError(
                f"The homes of {names} have no coordinates and no county, so they cannot be given "
                "weather. Add lon and lat, or county."
            )
        return cls(fema, own, not is_oed)

    @property
    def has_coordinates(self) -> bool:
        """Whether the homes' own positions are known, and not just their counties'."""
        return self.own is None or "lon" in self.own

    def policies(self, account: Account, progress: Progress) -> Iterator[pd.DataFrame]:
        """Batches in the form of `nfip.read_policies`. `row` is a home's place in `own`."""
        if self.fema_files:
            yield from nfip.read_policies(self.fema_files, account, progress)
        if (own := self.own) is None:
            return
        lon, lat = positions(own)
        rows = pd.DataFrame({"lon": lon, "lat": lat, "row": np.arange(len(own))})
        effective, ends = HomeList(own, SetInfo()).terms or (-np.inf, np.inf)
        yield rows.assign(
            county=places.own_counties("policies", own, account),
            single_family=self.is_plain or own["single_family"] == 1,
            key=pd.Series(index=own.index, dtype="str"),
            effective=effective,
            ends=ends,
            **building_facts(own, is_plain=self.is_plain),
        )
