"""Past storms in words and tables: the like ones, and the track record."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np
import pandas as pd

from zicore.charts.scales import two_digits
from zicore.charts.text import number
from zicore.evaluation.likeness import like_storms, profile_of, telling_columns
from zicore.evaluation.record import recorded
from zicore.fitting.fit import Fit
from zicore.fitting.past import PastStorm
from zicore.forecasting.forecast import Forecast
from zicore.labels import counted, money, shortened
from zicore.spans import Span, claims_text

SHOWN_WEATHER = 2  # columns
LIKE_READING = (
    "The nearest in weather and homes, chosen without regard to their claims. The first row is "
    "this storm's central forecast, and the rest are what came."
)
NO_PAST = "The fit holds no past storms, so this cannot show like storms or a track record."
NO_RECORD = "The fit holds no track record, so this cannot say how it did on past storms."
REMEDY = "Save it again, by “zicore fit --save FILE --record” or from the Fit page."


def like_table(result: Forecast, past: Sequence[PastStorm]) -> pd.DataFrame:
    """This storm's central forecast, then what came of the like ones. Empty if there are none."""
    if not (like := like_storms(result, past)):
        return pd.DataFrame()
    own, loss = profile_of(result), result.loss.span.central if result.loss else None
    storms = [("This storm (forecast)", own, result.final_span.central, loss)]
    storms += [(storm.label, storm.profile, storm.claims, storm.loss) for storm in like]
    rows = []
    for name, profile, claims, loss in storms:
        row = {"name": name, "homes": profile.homes, "claims": claims, "loss": loss}
        for column in own.weather:
            row[f"mean_{column}"], row[f"peak_{column}"] = profile.weather.get(column, [np.nan] * 2)
        rows.append(row)
    table = pd.DataFrame(rows).astype({"loss": float})
    return table if result.fit.amounts else table.drop(columns="loss")


def like_cells(table: pd.DataFrame, fit: Fit, *, in_us_units: bool) -> pd.DataFrame:
    """A `like_table` as text."""
    if table.empty:
        return table
    cells = {"Storm": table["name"], "Homes": table["homes"].map("{:,.0f}".format)}
    for column in [name for name in telling_columns(fit) if f"mean_{name}" in table][
        :SHOWN_WEATHER
    ]:
        record, factor = fit.column(column).displayed(in_us_units=in_us_units)
        mean, peak = ((factor * table[f"{k}_{column}"]).map(two_digits) for k in ("mean", "peak"))
        cells[f"{record.label}, mean / peak"] = mean + " / " + peak
    cells["Claims"] = table["claims"].map(claims_text)
    rates = 1000 * table["claims"] / table["homes"].where(table["homes"] > 0)
    cells["Per 1,000 homes"] = rates.map(two_digits)
    if "loss" in table:
        cells["Loss"] = table["loss"].map(lambda loss: shortened(money(loss, fit.currency)))
    return pd.DataFrame(cells)


def record_line(fit: Fit, shown: str | None = None) -> str:
    """How the model did on the worst storms, or why that is not known.

    Its example is the latest of them, other than the storm that is `shown` already.
    """
    worst = recorded(fit.past)
    if not (tested := [(storm, made) for storm in worst if (made := storm.hindcast)]):
        if worst:
            return f"It has no track record: no past storm could be tested. {worst[0].untested}"
        return f"{NO_RECORD if fit.past else NO_PAST} {REMEDY}"
    sides = [made.claims.side_of(storm.claims) for storm, made in tested]
    misses = [f"{sides.count(side)} {side}" for side in ("above", "below") if side in sides]
    storms = counted(len(tested), "worst past storm" if _is_selected(fit) else "past storm")
    text = (
        f"Of the {storms}, each forecast by a fit that had not seen it, "
        f"{sides.count('inside')} came inside the range of claims"
        + (f" ({' and '.join(misses)})" if misses else "")
    )
    losses = [m.loss.side_of(s.loss) for s, m in tested if m.loss and s.loss is not None]
    if losses:
        of = "" if len(losses) == len(tested) else f" of {len(losses)}"
        text += f", and {losses.count('inside')}{of} inside that of loss"
    ratios = [storm.claims / max(made.claims.central, 0.1) for storm, made in tested]
    factor = np.exp(np.median(np.abs(np.log(ratios))))
    text += f". The central figure was typically out by a factor of {number(factor, 2)}."
    if others := [pair for pair in tested if pair[0].storm_id != shown]:
        last, made = max(others, key=lambda pair: pair[0].day or "")
        text += (
            f" For {last.label} it was {claims_text(made.claims.central)} claims, and "
            f"{last.claims:,} came."
        )
    if untested := [storm.label for storm in worst if storm.untested]:
        text += f" Not tested: {', '.join(untested)}."
    return text


def record_caveat(fit: Fit) -> str:
    """What a record of only the worst storms hides. Nothing, if it has them all or none."""
    return _is_selected(fit) * (
        "Storms chosen for being the worst tend to come in high, even under a right model, and "
        "they show no false alarms."
    )


def record_table(fit: Fit) -> pd.DataFrame:
    """The record's figures, the worst storm first. Those that are unknown are NaN."""

    def ends(name: str, span: Span | None) -> dict[str, float]:
        labels = (f"{name}_{end}" for end in ("low", "central", "high"))
        return dict(zip(labels, astuple(span) if span else [np.nan] * 3, strict=True))

    rows = []
    for storm in recorded(fit.past):
        made = storm.hindcast
        row: dict[str, object] = {"storm_id": storm.storm_id, "name": storm.label}
        row |= {"fitted_to": made.n_storms if made else np.nan, "claims": storm.claims}
        row |= ends("claims", made.claims if made else None)
        if fit.amounts:
            row |= {"loss": np.nan if storm.loss is None else storm.loss}
            row |= ends("loss", made.loss if made else None)
        rows.append(row)
    return pd.DataFrame(rows)


def _is_selected(fit: Fit) -> bool:
    return 0 < len(recorded(fit.past)) < len(fit.past)
