"""`zicore forecast`."""

from dataclasses import astuple
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from zicore.cli import footprints, options, output
from zicore.errors import InputError
from zicore.forecasting.options import THRESHOLD, ForecastOptions, Staffing, parse_layer
from zicore.labels import counted, money

if TYPE_CHECKING:
    from zicore.forecasting.forecast import Forecast

SHOWN_REGIONS = 30


def _day(text: str) -> Any:
    return Option(formats=["%Y-%m-%d"], metavar="DATE", help=text)


def command(
    fit: Annotated[Path, Argument(metavar="FIT", help="A file from zicore fit --save.")],
    data: Annotated[
        Path | None,
        Argument(metavar="[DATA]", help="A storm set. A new storm takes its homes."),
    ] = None,
    storm: Annotated[str | None, Option(metavar="ID", help="A storm of the set.")] = None,
    homes: Annotated[
        Path | None,
        Option(metavar="FILE", help="A new storm's homes: a table, points, OED, CEDE or RMS."),
    ] = None,
    footprint: footprints.Files = None,
    units: footprints.Units = None,
    variable: footprints.Variable = None,
    over_time: footprints.OverTime = None,
    outside: footprints.Outside = None,
    start: Annotated[datetime | None, _day("The first day to take from the footprints.")] = None,
    end: Annotated[datetime | None, _day("The last. Default: the first.")] = None,
    date: Annotated[
        datetime | None, _day("The day for policy terms and age. Default: the storm's first.")
    ] = None,
    value: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=VALUE", help="A column that is the same for the whole new storm."),
    ] = None,
    name: Annotated[str, Option(help="The new storm's name.")] = "New storm",
    level: Annotated[str | None, Option(help="Any level. Default: the fit's.")] = None,
    threshold: Annotated[int, Option(help="Give the chance of more claims than this.")] = THRESHOLD,
    scale: Annotated[
        list[str] | None, Option(metavar="COLUMN=FACTOR", help="What if, as in rain=1.5.")
    ] = None,
    reported: Annotated[
        Path | None, Option(metavar="FILE", help="Claims so far: a table of region and count.")
    ] = None,
    reported_total: Annotated[
        int | None, Option(metavar="N", help="Claims so far, as one number in place of a table.")
    ] = None,
    reported_share: Annotated[
        str | None,
        Option(metavar="S|LOW:HIGH", help="The share of all claims assumed to be in, as 0.3:0.5."),
    ] = None,
    downscale: Annotated[
        bool, Option("--downscale", help="Spread the observed county counts over the level.")
    ] = False,
    parameter_uncertainty: Annotated[
        bool, Option("--parameter-uncertainty", help="Allow for the estimates' errors.")
    ] = False,
    seed: options.Seed = 0,
    adjusters: Annotated[
        bool, Option("--adjusters", help="Put adjusters in the briefing.")
    ] = False,
    claims_per_day: Annotated[float, Option(help="For one adjuster.")] = Staffing.claims_per_day,
    days: Annotated[float, Option(help="Days to clear the claims.")] = Staffing.days,
    percentile: Annotated[float, Option(help="The outcome to staff for.")] = Staffing.percentile,
    layer: Annotated[
        str | None,
        Option(metavar="RETENTION:LIMIT", help="The loss to a layer, as 5m:20m for 20m over 5m."),
    ] = None,
    export: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Write a .csv, .xlsx, .geojson or .html.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Forecast a storm's claims and loss, in total and by region: one of a set, or a new one's."""
    about_new = (units, variable, over_time, outside, start, end, date, value)
    _check_choice(data, storm, homes, bool(footprint), any(about_new))
    staffing = Staffing(claims_per_day=claims_per_day, days=days, percentile=percentile)
    asked = ForecastOptions.among(
        locals()
        | {
            "scale": _factors(scale),
            "reported_share": _share(reported_share),
            "layer": layer and parse_layer(layer),
        }
    )
    with output.progress_bar() as progress:
        progress("Reading the storm set" if storm else "Reading the homes and weather", 0, None)
        from zicore.briefing.export import export as exported
        from zicore.briefing.provenance import Provenance
        from zicore.data.opening import open_set
        from zicore.data.storage import read_set
        from zicore.files import write_atomically
        from zicore.fitting.saving import load_fit
        from zicore.forecasting.forecast import forecast_with

        model = load_fit(fit)
        if data and storm:
            source = open_set(data)
        else:
            from zicore.forecasting.new_storm import STORM_ID, new_storm

            given, storm = footprints.by_column("value", value), STORM_ID
            source = new_storm(
                model,
                homes or read_set(data or ""),
                footprints.footprints(footprint, units, variable, over_time, outside, start, end),
                date=date.date() if date else None,
                values={column: _number_or_text(text) for column, text in given.items()},
                name=name,
            )
        progress("Forecasting", 0, None)
        result = forecast_with(model, source, storm, level, asked)
        for path in export or ():
            suffix = path.suffix.lower().removeprefix(".")
            write_atomically(
                path, exported(result, source.only(storm), suffix, Provenance(fit, data))
            )
    if as_json:
        output.print_json(result.to_dict())
    else:
        _report(result)
        output.print_written(export or [])


def _check_choice(
    data: Path | None, storm: str | None, homes: Path | None, has_files: bool, has_options: bool
) -> None:
    if storm is not None and (homes or has_files or has_options):
        raise InputError(
            "--storm forecasts a storm of the set, with its own homes and weather. For a new "
            "storm, with --homes or --footprint and their options, leave it out."
        )
    if data and homes:
        raise InputError("Both a storm set and --homes give homes. Leave out one of them.")
    if not (homes or (data and (storm or has_files))):
        raise InputError(
            "Say what to forecast: a storm of a set (FIT DATA --storm ID), or a new storm (FIT "
            "--homes FILE --footprint rain=FILE, or FIT DATA --footprint rain=FILE)."
        )


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _factors(texts: list[str] | None) -> dict[str, float]:
    given = footprints.by_column("scale", texts)
    return {column: footprints.number("scale", text) for column, text in given.items()}


def _share(text: str | None) -> float | tuple[float, float] | None:
    if text is None:
        return None
    low, colon, high = text.partition(":")
    try:
        return (float(low), float(high)) if colon else float(low)
    except ValueError as error:
        raise InputError(
            f"Cannot read --reported-share {text}. Write it as 0.4, or as a range such as 0.3:0.5."
        ) from error


def _report(result: "Forecast") -> None:
    from zicore.briefing.report import (
        SUBJECTS,
        chance,
        conditions,
        loss_caveat,
        loss_summary,
        new_weather,
        summary,
    )
    from zicore.forecasting.loss import REGION_COLUMNS

    output.print_text(summary(result))
    if result.loss:
        output.print_text(loss_summary(result))
    about = [result.storm_name, result.fit.label, result.level.label, *conditions(result)]
    output.print_text(", ".join(about) + ".")
    if result.synthetic:
        output.print_caveat(result.fit)
    if weather := new_weather(result):
        output.print_text(weather)
    output.print_text(result.staffing.description + "\n")
    shown = result.regions.head(SHOWN_REGIONS)[["name", *vars(result.total)]]
    rows = [("Whole storm", *astuple(result.total)), *shown.itertuples(index=False)]
    regions = counted(len(result.regions), "region")
    header = ["Region", "Expected", "None", "5%", "Median", "95%"]
    output.print_table(
        f"Expected {SUBJECTS[result.subject]}: {len(shown)} of {regions}",
        [
            *header,
            f"Over {result.threshold:,}",
            "Staff for, in all" if result.has_reports else "Staff for",
            "Adjusters",
        ],
        [
            (name, mean, chance(none), *ranges, chance(over), planned, adjusters)
            for name, mean, none, *ranges, over, planned, adjusters in rows
        ],
    )
    if loss := result.loss:
        costliest = result.regions.nlargest(SHOWN_REGIONS, "loss_mean")[["name", *REGION_COLUMNS]]
        whole = "Whole storm", loss.mean, loss.q05, loss.q50, loss.q95
        output.print_table(
            f"Expected loss: {len(costliest)} of {regions}",
            ["Region", "Expected", "5%", "Median", "95%"],
            [
                (name, *(money(each, loss.prices.currency) for each in figures))
                for name, *figures in (whole, *costliest.itertuples(index=False))
            ],
        )
        output.print_text(f"{loss_caveat(result.fit)}\n")
    output.print_findings(result.findings)
