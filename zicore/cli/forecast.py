"""`zicore forecast`."""

from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from zicore.cli import options, output
from zicore.errors import InputError
from zicore.forecasting.staffing import THRESHOLD, Staffing

if TYPE_CHECKING:
    from zicore.forecasting.forecast import Forecast

SHOWN_REGIONS = 30


def command(
    fit: Annotated[Path, Argument(metavar="FIT", help="A file from zicore fit --save.")],
    data: options.Data,
    storm: Annotated[str, Option(metavar="ID", help="The storm to forecast.")],
    level: Annotated[str | None, Option(help="Any level. Default: the fit's.")] = None,
    threshold: Annotated[int, Option(help="Give the chance of more claims than this.")] = THRESHOLD,
    scale: Annotated[
        list[str] | None, Option(metavar="COLUMN=FACTOR", help="What if, as in rain=1.5.")
    ] = None,
    reported: Annotated[
        Path | None, Option(metavar="FILE", help="Claims so far: a table of region and count.")
    ] = None,
    reported_share: Annotated[
        float | None, Option(help="The share of all claims assumed to be in, such as 0.4.")
    ] = None,
    downscale: Annotated[
        bool, Option("--downscale", help="Spread the observed county counts over the level.")
    ] = False,
    parameter_uncertainty: Annotated[
        bool, Option("--parameter-uncertainty", help="Allow for the estimates' errors.")
    ] = False,
    seed: options.Seed = 0,
    claims_per_day: Annotated[float, Option(help="For one adjuster.")] = Staffing.claims_per_day,
    days: Annotated[float, Option(help="Days to clear the claims.")] = Staffing.days,
    percentile: Annotated[float, Option(help="The outcome to staff for.")] = Staffing.percentile,
    export: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Write a .csv, .xlsx, .geojson or .html.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Forecast one storm's claims, in total and by region."""
    staffing = Staffing(claims_per_day=claims_per_day, days=days, percentile=percentile)
    factors = dict(map(_factor, scale or ()))
    with output.progress_bar() as progress:
        progress("Reading the storm set", 0, None)
        from zicore.briefing.export import export as exported
        from zicore.data.storage import read_set
        from zicore.files import write_atomically
        from zicore.fitting.saving import load_fit
        from zicore.forecasting.forecast import forecast

        model, storm_set = load_fit(fit), read_set(data)
        progress("Forecasting", 0, None)
        result = forecast(
            model,
            storm_set,
            storm,
            level,
            threshold=threshold,
            scale=factors,
            reported=reported,
            reported_share=reported_share,
            downscale=downscale,
            parameter_uncertainty=parameter_uncertainty,
            seed=seed,
            staffing=staffing,
        )
        for path in export or ():
            suffix = path.suffix.lower().removeprefix(".")
            write_atomically(path, exported(result, storm_set, suffix))
    if as_json:
        output.print_json(result.to_dict())
    else:
        _report(result)


def _factor(text: str) -> tuple[str, float]:
    column, _, factor = text.rpartition("=")
    try:
        return column.strip(), float(factor)
    except ValueError as error:
        raise InputError(f"Cannot read --scale {text}. Write it as rain=1.5.") from error


def _report(result: "Forecast") -> None:
    from zicore.briefing.report import SUBJECTS, conditions, summary

    print(", ".join([result.storm_name, result.fit.label, result.level.label, *conditions(result)]))
    if result.synthetic:
        print(output.SYNTHETIC)
    print(f"{summary(result)}\n{result.staffing.description}\n")
    shown = result.regions.head(SHOWN_REGIONS).drop(columns=["region", "n_exposure", "observed"])
    header = ["Region", "Expected", "Chance of none", "5%", "Median", "95%"]
    output.print_table(
        f"Expected {SUBJECTS[result.subject]}: {len(shown)} of {len(result.regions):,} regions",
        [*header, f"Chance over {result.threshold:,}", "Staff for", "Adjusters"],
        [("Whole storm", *astuple(result.total)), *shown.itertuples(index=False)],
    )
    output.print_findings(result.findings)
