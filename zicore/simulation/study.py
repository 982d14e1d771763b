"""The paper's simulation study: does the fit recover the truth, and are its errors honest?"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, field

import numpy as np
import pandas as pd

from zicore.arrays import Floats
from zicore.errors import InputError
from zicore.executor import LOCAL, Executor
from zicore.model.elementary import Z95
from zicore.model.estimation import estimate
from zicore.model.inference import GAMMA, PSI
from zicore.simulation.generator import NAMES, Grid, Storms, Truth, design, simulate
from zicore.simulation.published import MEASURES, published

MAX_STORMS = 20_000
MAX_GRID = 50
MAX_REPLICATIONS = 100_000
_PARAMETERS = (
    ("zero", "Intercept"),
    ("zero", "eta1"),
    ("intensity", "beta1"),
    ("intensity", "beta2"),
    GAMMA,
    PSI,
)


@dataclass(frozen=True, kw_only=True)
class Setting:
    """What one study simulates and how it fits. A seed gives the same storms on every grid."""

    truth: Truth = field(default_factory=Truth)
    storms: int = 500
    grid: Grid = 3
    seed: int = 0
    plain_em: bool = False

    def __post_init__(self) -> None:
        if not 1 <= self.storms <= MAX_STORMS:
            raise InputError(f"A study takes from 1 to {MAX_STORMS:,} storms. Change --storms.")
        if self.grid != "points" and self.grid not in range(1, MAX_GRID + 1):
            raise InputError(
                f"The grid '{self.grid}' is not known. Give a whole number from 1 to {MAX_GRID}, "
                "such as 3 for 3 × 3 regions, or points."
            )

    def draw(self, replication: int) -> Storms:
        """The storms of one replication."""
        return simulate(self.truth, self.storms, np.random.default_rng([self.seed, replication]))


@dataclass(frozen=True, eq=False)
class Replication:
    """One fit, in the order of `NAMES`. `failure` is the code of what makes it unusable, if any."""

    number: int
    estimates: Floats
    errors: Floats
    iterations: int
    share_without_claims: float
    failure: str | None


def replicate(setting: Setting, number: int) -> Replication:
    """Simulate and fit once. A fit fails if it is refused or ends with any finding."""
    storms = setting.draw(number)
    quiet = float(np.mean(storms.totals == 0))
    try:
        result = estimate(design(storms, setting.grid), plain_em=setting.plain_em)
    except InputError:
        nothing = np.full(len(NAMES), np.nan)
        return Replication(number, nothing, nothing, 0, quiet, "too_few_claims_or_storms")
    order = [result.parameters.names.index(name) for name in _PARAMETERS]
    estimates, errors = result.parameters.natural()
    failure = result.findings[0].code if result.findings else None
    return Replication(number, estimates[order], errors[order], result.iterations, quiet, failure)


def check_replications(count: int) -> None:
    """Refuse more replications than could be queued, or would ever finish."""
    if count > MAX_REPLICATIONS:
        raise InputError(
            f"A study takes at most {MAX_REPLICATIONS:,} replications. Lower --replications."
        )


def replications(setting: Setting, count: int, executor: Executor = LOCAL) -> Iterator[Replication]:
    """Run `count` replications, and yield each as it finishes."""
    for _, replication in executor.run(replicate, setting, range(count)):
        yield replication


def failures(done: Sequence[Replication]) -> dict[str, int]:
    """How many replications failed, by cause."""
    return dict(sorted(Counter(r.failure for r in done if r.failure).items()))


def summarise(setting: Setting, done: Sequence[Replication]) -> pd.DataFrame:
    """A row for each parameter, over the replications that did not fail.

    Each measure has its Monte Carlo standard error (`_mc`), and the paper's figure (`paper_`)
    where it studied this setting. Intervals are estimate ± 1.96 errors, on the natural scale.
    """
    usable = sorted((r for r in done if r.failure is None), key=lambda r: r.number)
    true, root = np.array(astuple(setting.truth)), np.sqrt(len(usable))
    estimates = pd.DataFrame([r.estimates for r in usable], columns=NAMES, dtype=float)
    errors = pd.DataFrame([r.errors for r in usable], columns=NAMES, dtype=float)
    relative = (estimates - true) / np.where(true == 0, np.nan, true)
    covered = ((estimates - true).abs() <= Z95 * errors).mean()
    squares = (estimates - estimates.mean()) ** 2
    table = pd.DataFrame(
        {
            "true": true,
            "rel_bias": relative.mean(),
            "rel_bias_mc": relative.std() / root,
            "emp_sd": estimates.std(),
            "emp_sd_mc": squares.std() / root / (2 * estimates.std()),  # by the delta method
            "avg_se": errors.mean(),
            "avg_se_mc": errors.std() / root,
            "coverage": covered,
            "coverage_mc": np.sqrt(covered * (1 - covered)) / root,
        }
    ).reset_index(names="name")
    if (paper := published(setting.truth, setting.storms, setting.grid)) is not None:
        table = table.join(paper[list(MEASURES)].add_prefix("paper_"))
    return table
