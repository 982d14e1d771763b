"""Past storms in words and tables: the like ones, and the track record."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np
import pandas as pd

from zicore.charts.scales import two_digits
from zicore.evaluation.likeness import like_storms, profile_of, telling_columns
from zicore.evaluation.record import recorded
from zicore.fitting.fit import Fit
from zicore.fitting.past import Hindcast, PastStorm, day_of
from zicore.forecasting.forecast import Forecast
from zicore.labels import counted, listed, money, shortened
from zicore.spans import Span, claims_text

SAME_DAYS = pd.Timedelta(days=7)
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
    weather = [name for name in telling_columns(fit) if f"mean_{name}" in table]
    for column in weather[:SHOWN_WEATHER]:
        record, factor = fit.column(column).displayed(in_us_units=in_us_units)
        mean, peak = ((factor * table[f"{k}_{column}"]).map(two_digits) for k in ("mean", "peak"))
        cells[f"{record.label}, mean / peak"] = mean + " / " + peak
    cells["Claims"] = table["claims"].map(claims_text)
    rates = 1000 * table["claims"] / table["homes"].where(table["homes"] > 0)
    cells["Per 1,000 homes"] = rates.map(two_digits)
    if "loss" in table:
        cells["Loss"] = table["loss"].map(lambda loss: shortened(money(loss, fit.currency, 3)))
    return pd.DataFrame(cells)


def of_the_same_days(result: Forecast, past: Sequence[PastStorm]) -> str:
    """A caution, if a new storm may be one that the fit learnt from."""
    (day,) = day_of(result.storm.storms)
    if not (day and result.storm.info.is_new):
        return ""
    seen = [each for each in past if each.day and each.storm_id in result.fit.storm_ids]
    near = [
        each.label for each in seen if abs(pd.Timestamp(each.day) - pd.Timestamp(day)) <= SAME_DAYS
    ]
    return bool(near) * (
        f"The fit learnt from a storm of about the same days: {listed(near, 3)}. If this is that "
        "storm, the forecast has seen its claims."
    )


def record_line(fit: Fit, shown: PastStorm | None = None) -> str:
    """How the model did on the worst storms, or why that is not known.

    It names the worst miss, and the latest storm unless that is the one `shown` already.
    """
    worst = recorded(fit.past)
    if not (tested := [(storm, made) for storm in worst if (made := storm.hindcast)]):
        if worst:
            return f"It has no track record: no past storm could be tested. {worst[0].untested}"
        return NO_RECORD if fit.past else NO_PAST
    sides = [made.claims.side_of(storm.claims) for storm, made in tested]
    misses = [f", {sides.count(side)} {side} it" for side in ("above", "below") if side in sides]
    storms = counted(len(tested), "worst past storm" if _is_selected(fit) else "past storm")
    text = (
        f"Of the {storms}, each forecast by a fit that had not seen it, "
        f"{sides.count('inside')} came inside the range of claims{''.join(misses)}."
    )
    if losses := [m.loss.side_of(s.loss) for s, m in tested if m.loss and s.loss is not None]:
        text += f" The range of loss held for {losses.count('inside')} of {len(losses)}."
    if lifts := [made.lift for _, made in tested if made.lift is not None]:
        better = sum(lift > 1 for lift in lifts)
        text += f" It placed the claims better than counting homes in {better} of {len(lifts)}."
    miss = max(
        tested, key=lambda pair: abs(np.log(pair[0].claims / max(pair[1].claims.central, 0.1)))
    )
    text += f" The worst miss was {_example(*miss)}."
    last = max(tested, key=lambda pair: pair[0].day or "")
    if last[0].day and last[0] not in (miss[0], shown):
        text += f" The latest was {_example(*last)}."
    if untested := [storm.label for storm in worst if storm.untested]:
        text += f" Not tested: {listed(untested, 3)}."
    return text


def record_caveat(fit: Fit) -> str:
    """What a record of only the worst storms hides. Nothing, if it has them all or none."""
    return _is_selected(fit) * (
        "These storms were chosen for their claims, so they tend to come in high even under a "
        "right model. False alarms are left out, and may be larger misses."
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
        row["lift"] = made.lift if made and made.lift is not None else np.nan
        row |= ends("claims", made.claims if made else None)
        if fit.amounts:
            row |= {"loss": np.nan if storm.loss is None else storm.loss}
            row |= ends("loss", made.loss if made else None)
        rows.append(row)
    return pd.DataFrame(rows)


def _is_selected(fit: Fit) -> bool:
    return 0 < len(recorded(fit.past)) < len(fit.past)


def _example(storm: PastStorm, made: Hindcast) -> str:
    forecast = claims_text(made.claims.central)
    return f"{storm.label}: {forecast} claims were forecast, and {storm.claims:,} came"
