"""A fitted model: everything that a report or a forecast needs, and none of the data."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from zicore.data.columns import ColumnInfo, base_column, peak_column
from zicore.data.stormset import StormSet
from zicore.findings import warnings_of
from zicore.fitting.amounts import Amounts
from zicore.fitting.expectations import Expectations, ExpectedColumn, columns_read
from zicore.fitting.past import PastStorm
from zicore.fitting.place_history import Places
from zicore.labels import counted
from zicore.levels.level import Level
from zicore.model.bunching import KAPPA, PHI, Name
from zicore.model.elementary import Z95, two_sided_p
from zicore.model.estimation import Estimate
from zicore.model.inference import GAMMA, PSI
from zicore.model.spec import ModelSpec, spec_label
from zicore.model.terms import Encoding
from zicore.tables.headers import column_name

FEW_STORMS = 20
NOTES = {
    "zero_boundary": "not needed: no excess zeros",
    "zero_separation": "ran off",
    "runaway_term": "ran off",
    "psi_boundary": "at its boundary",
    "kappa_boundary": "at its boundary",
    "phi_boundary": "at its boundary",
    "singular_information": "not determined",
    "not_converged": "not converged",
    "gamma_range": "too far from 1 to print",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(Estimate):
    """The result of `fit`. `spec` has the formulas and weights that were used filled in.

    `expects` is what it knows of the data that it reads: None for a fit saved in format 1.
    `history` names the places that have factors. `amounts` is its model of what claims cost, if
    it has one. `past` is empty until `with_record` fills it.
    """

    spec: ModelSpec
    level: Level
    intensity: Encoding
    zero: Encoding | None
    storm_ids: tuple[str, ...]  # those it was fitted to
    data_title: str
    synthetic: bool
    expects: Expectations | None = None
    history: Places | None = None
    amounts: Amounts | None = None
    past: tuple[PastStorm, ...] = ()

    @property
    def columns_seen(self) -> tuple[ExpectedColumn, ...]:
        """Its record of each column that it read. A fit of format 1 has none."""
        return self.expects.columns if self.expects else ()

    @property
    def needs(self) -> list[str]:
        """The columns that a storm must have. Its `max_rain` follows from its homes' `rain`."""
        of_homes = {c.name for c in self.columns_seen if c.table == "exposure"}
        read = (factor.column for factor, *_ in columns_read(self.intensity, self.zero))
        names = (
            column_name(name if name in of_homes else base_column(column_name(name)))
            for name in read
        )
        return list(dict.fromkeys(names))

    def seen(self, name: str) -> ExpectedColumn | None:
        """What it saw of a column: in the intensity if it is there, or else as the storms' peak."""
        columns = {column_name(c.name): c for c in reversed(self.columns_seen)}
        return columns.get(key := column_name(name)) or columns.get(peak_column(key))

    def column(self, name: str) -> ColumnInfo:
        """What a column is. Of one that it has no record of, only the name tells."""
        if (seen := self.seen(name)) is None:
            return ColumnInfo(name).completed()
        return ColumnInfo(name, seen.units, seen.meaning, seen.role, seen.assumes_units).completed()

    def with_its_roles(self, data: StormSet) -> StormSet:
        """The set, in which each column has the role that this fit recorded, if it recorded one."""
        seen = {column.name: self.seen(column.name) for column in data.info.columns}
        roles = {
            n: s.role
            for n, s in seen.items()
            if s and s.role not in (None, data.info.column(n).role)
        }
        return data.stating(None, {name: str(role) for name, role in roles.items()})

    @property
    def counts_rows(self) -> bool:
        """Whether it takes every row as one home, whatever its weight."""
        return self.expects is None or self.expects.counted == "rows"

    @property
    def holds_to_homes(self) -> bool:
        """Whether its forecasts allow a home no more than one claim."""
        return self.expects is not None and self.expects.one_claim_a_home

    @property
    def has_few_storms(self) -> bool:
        """Whether it saw so few storms that ranges at its estimates are too narrow."""
        return self.n_storms < FEW_STORMS

    @property
    def of_counts(self) -> "Fit":
        """The same, for forecasts that ask nothing of the losses."""
        return replace(self, amounts=None)

    @property
    def currency(self) -> str:
        """The sign of its losses. Nothing, without amounts."""
        return self.amounts.prices.currency if self.amounts else ""

    @property
    def label(self) -> str:
        """The model's name for people."""
        return spec_label(self.spec)

    @property
    def n_parameters(self) -> int:
        """How many parameters were estimated."""
        return len(self.parameters.names)

    @property
    def _freedom(self) -> float:
        places = self.parameters.places
        return self.n_parameters + (0 if places is None else places.freedom)

    @property
    def aic(self) -> float:
        """Akaike's criterion. It compares only fits at the same level to the same storms."""
        return 2 * self._freedom - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian criterion, with the number of storms as the sample size."""
        return self._freedom * float(np.log(self.n_storms)) - 2 * self.loglik

    @property
    def coefficients(self) -> pd.DataFrame:
        """Estimates, standard errors, 95% Wald intervals and two-sided p-values.

        The intervals of γ, ψ, κ and φ are made on the log scale, and they have no p-value, since
        0 is their boundary. `note` says why a standard error is missing.
        """
        parameters = self.parameters
        values, errors = parameters.values, parameters.errors
        logged = np.array([part == "process" for part, _ in parameters.names])
        estimate, std_error = parameters.natural()
        notes = [NOTES.get(self.reasons.get(name, ""), "") for name in parameters.names]
        with np.errstate(all="ignore"):
            bounds = values + np.outer([-1, 1], Z95 * errors)
            lower, upper = np.where(logged, np.exp(bounds), bounds)
            p_value = np.where(logged, np.nan, two_sided_p(values / errors))
        table = pd.DataFrame(parameters.names, columns=["part", "term"]).assign(
            estimate=estimate,
            std_error=np.where([bool(note) for note in notes], np.nan, std_error),
            lower=lower,
            upper=upper,
            p_value=p_value,
            note=notes,
        )
        order = [
            *(name for name in parameters.names if name[0] == "zero"),
            *(("intensity", column.name) for column in self.intensity.columns),
            *(name for name in (GAMMA, PSI, KAPPA, PHI) if name in parameters.names),
        ]
        return table.iloc[[parameters.names.index(name) for name in order]].reset_index(drop=True)

    @property
    def places(self) -> pd.DataFrame:
        """Each place's `factor` on the claim rate, with a 95% interval. Empty without history."""
        if self.history is None or (effects := self.parameters.places) is None:
            return pd.DataFrame(columns=["region", "factor", "lower", "upper"])
        reach = Z95 * effects.errors(self.parameters.covariance)
        with np.errstate(over="ignore"):
            factor, lower, upper = np.exp(effects.values + np.outer([0, -1, 1], reach))
        columns = {"factor": factor, "lower": lower, "upper": upper}
        return pd.DataFrame({"region": self.history.regions, **columns})

    @property
    def verdict(self) -> str:
        """How far to rely on the estimates, and then why. It says nothing of forecasts."""
        warned = {finding.code for finding in warnings_of(self.findings)}
        if not self.converged:
            return "Do not rely on this fit: the search for its estimates stopped short."
        if any(finding.suggests_shrink for finding in self.findings):
            return "Do not rely on every effect: the data cannot pin them all down."
        if "overdispersed" in warned:
            return "Do not rely on its ranges: claims bunch more than it allows for."
        if not all(map(self._is_simpler_model, self.reasons)):
            return "Use this fit with care: some estimates have no margin of error."
        simpler = " A simpler model fits as well." if self.reasons else ""
        if self.has_few_storms:
            storms = counted(self.n_storms, "storm")
            return f"Take this fit as rough: it rests on only {storms}.{simpler}"
        if warned:
            return f"Read the warnings before you use these estimates.{simpler}"
        return f"You can use these estimates: the fit found no fault with them.{simpler}"

    def _is_simpler_model(self, name: Name) -> bool:
        """κ has two boundaries, and only infinity is the model without it."""
        return self.reasons[name].endswith("_boundary") and (
            name != KAPPA or self.parameters[name] > 0
        )

    def to_dict(self) -> dict[str, Any]:
        """The report that `zicore fit --json` prints."""
        figures = ("converged", "iterations", "passes", "seconds", "loglik", "aic", "bic")
        counts = ("deviance", "n_storms", "n_claims", "n_parameters", "synthetic", "verdict")
        return {
            "label": self.label,
            "level": self.level.name,
            "spec": asdict(self.spec),
            **{name: getattr(self, name) for name in figures + counts},
            "columns": [asdict(self.column(name)) for name in self.needs],
            "trace": list(self.trace),
            "findings": [finding.to_dict() for finding in self.findings],
            "coefficients": self.coefficients.to_dict("records"),
            "place_level": self.history.level.name if self.history else None,
            "places": self.places.to_dict("records"),
            "amounts": self.amounts and self.amounts.to_dict(),
        }
