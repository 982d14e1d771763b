"""`zicore fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from zicore.cli import options, output
from zicore.cli.footprints import by_column
from zicore.labels import counted

if TYPE_CHECKING:
    from zicore.fitting.fit import Fit


def command(
    data: options.Data,
    level: options.Level,
    preset: options.Preset = None,
    model: options.Model = None,
    intensity: options.Intensity = None,
    zero: options.Zero = None,
    weights: options.Weights = None,
    offset: options.Offset = None,
    clustered: options.Clustered = None,
    hotspots: options.Hotspots = None,
    history: options.History = None,
    curves: options.Curves = None,
    shrink: options.Shrink = None,
    plain_em: options.PlainEm = None,
    robust: options.Robust = None,
    amounts: options.Amounts = None,
    inflation: options.Inflation = None,
    test_from: Annotated[
        int | None, Option(metavar="YEAR", help="Leave out the storms from this year on.")
    ] = None,
    storm: Annotated[
        list[str] | None, Option(metavar="ID", help="Fit only this storm. Repeat it for more.")
    ] = None,
    max_iterations: Annotated[int, Option(min=1, help="Stop after this many iterations.")] = 500,
    save: Annotated[Path | None, Option(metavar="FIT", help="Save the fit as JSON.")] = None,
    record: Annotated[
        bool | None,
        Option(help="Save a track record for briefings: up to 8 more fits. Default: unless large."),
    ] = None,
    units: options.SetUnits = None,
    role: options.Roles = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Fit a model to the observed storms of a set."""
    spec = options.model_spec(locals())
    with output.progress_bar() as progress:
        progress("Reading the storm set", 0, None)
        from zicore.data.opening import open_set
        from zicore.executor import open_executor
        from zicore.fitting.fitting import fit
        from zicore.fitting.saving import save_fit

        storm_set = open_set(data).stating(by_column("units", units), by_column("role", role))
        storms = storm or None
        if test_from is not None:
            from zicore.evaluation.splits import Split

            earlier = Split(test_from=test_from).training(storm_set) or ()
            storms = [each for each in storm if each in earlier] if storm else list(earlier)
        progress("Grouping by region", 0, None)
        with open_executor(scheduler) as executor:
            result = fit(
                storm_set,
                level,
                spec,
                storms=storms,
                max_iterations=max_iterations,
                on_step=lambda iteration, _: progress("Fitting", iteration, None),
                executor=executor,
            )
            if save is not None:
                from zicore.evaluation.record import with_past

                save_fit(result, save)  # so that an interrupted record does not lose the fit
                result = with_past(
                    result, storm_set, record=record, executor=executor, progress=progress
                )
                save_fit(result, save)
    if as_json:
        output.print_json(result.to_dict())
    else:
        _report(result)
        output.print_written([save] if save else [])


def _report(fit: "Fit") -> None:
    from zicore.fitting.amounts import TERMS

    print(fit.verdict)
    print(
        f"{fit.label}, at level {fit.level.name}: {fit.n_storms:,} storms, {fit.n_claims:,} claims."
    )
    if fit.synthetic:
        output.print_caveat(fit)
    print(f"It took {counted(fit.iterations, 'iteration')} and {fit.seconds:.2f} s.\n")
    table = fit.coefficients
    table["p_value"] = table["p_value"].map(lambda p: "<0.001" if p < 0.001 else round(p, 3))
    error = "Robust error" if fit.spec.robust else "Std. error"
    output.print_table(
        "Coefficients, shrunk" if fit.spec.shrink else "Coefficients",
        ["Part", "Term", "Estimate", error, "95% from", "to", "p-value"],
        table.drop(columns="note").itertuples(index=False),
    )
    for note, terms in table[table["note"] != ""].groupby("note")["term"]:
        output.print_text(f"No standard error for {', '.join(terms)}: {note}.\n")
    if len(places := fit.places.sort_values("factor", ascending=False)):
        ends = places if len(places) <= 10 else places.iloc[[*range(5), *range(-5, 0)]]
        if fit.history and fit.history.level.kind == "county":
            from zicore.data.county_names import names as county_names

            names = [f"{county_names().get(code, 'County')} ({code})" for code in ends["region"]]
            ends = ends.assign(region=names)
        output.print_table(
            f"Places' history: {len(ends)} of {len(places):,}",
            ["Place", "Factor", "95% from", "to"],
            ends.itertuples(index=False),
        )
    figures = (fit.loglik, fit.aic, fit.bic, fit.deviance)
    output.print_table(
        "Fit",
        ["Log-likelihood", "AIC", "BIC", "Deviance"],
        [[None if figure is None else f"{figure:,.1f}" for figure in figures]],
    )
    if amounts := fit.amounts:
        table = amounts.coefficients
        output.print_table(
            f"The cost of a claim ({amounts.prices.currency})",
            ["Term", "Estimate", "Std. error", "95% from", "to"],
            table.assign(term=table["term"].map(TERMS)).itertuples(index=False),
        )
        output.print_text(f"{amounts.prices.description}\n")
    output.print_findings(fit.findings)
