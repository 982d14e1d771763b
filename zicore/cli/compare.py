"""`zicore compare`."""

from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from zicore.cli import options, output
from zicore.model.spec import PRESETS, baseline_for, preset_key

if TYPE_CHECKING:
    from zicore.evaluation.comparison import Comparison


def command(
    data: options.Data,
    level: options.Level,
    test_from: Annotated[
        int | None,
        Option(metavar="YEAR", help="Test from this year on. Default: the latest quarter."),
    ] = None,
    folds: Annotated[int | None, Option(metavar="K", help="Test in K folds instead.")] = None,
    fold_by: Annotated[
        Literal["storms", "years"], Option(help="What a fold keeps whole.")
    ] = "storms",
    score_level: Annotated[
        str | None, Option(help="Score at this level. Default: the level of the fit.")
    ] = None,
    all_models: Annotated[
        bool, Option("--all-models", help="Also score the other named models.")
    ] = False,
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
    seed: options.Seed = 0,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Score a model and its MZINB baseline on held-out storms."""
    spec = options.model_spec(locals())
    with output.progress_bar() as progress:
        progress("Reading the storm set", 0, None)
        from zicore.data.storage import read_set
        from zicore.evaluation.comparison import compare
        from zicore.evaluation.splits import Split
        from zicore.executor import open_executor

        split = Split(test_from=test_from, folds=folds, fold_by=fold_by)
        against = [baseline_for(spec)]
        if all_models:
            present = {preset_key(spec), preset_key(against[0])}
            against += [p.applied_to(spec) for key, p in PRESETS.items() if key not in present]
        storm_set = read_set(data)
        with open_executor(scheduler) as executor:
            result = compare(
                storm_set,
                level,
                spec,
                against=against,
                split=None if test_from is None and folds is None else split,
                score_level=score_level,
                seed=seed,
                executor=executor,
                progress=progress,
            )
    if as_json:
        output.print_json(result.to_dict())
    else:
        _report(result)


def _report(result: "Comparison") -> None:
    model, baseline = result.trials[:2]
    levels = f"Fitted at {model.fits[0].level.name}, scored at {model.predictions[0].level.name}"
    print(f"{levels}. {result.split.label}.")
    if model.fits[0].synthetic:
        print(output.SYNTHETIC)
    print(f"{result.verdict()}\n")
    scores = {
        "score": "Score",
        "model": model.label,
        "baseline": baseline.label,
        "dm_statistic": "DM",
        "dm_p_value": "DM p",
        "wins": "Wins",
        "ties": "Ties",
        "losses": "Losses",
        "binomial_p_value": "Binomial p",
        "note": "Note",
    }
    models = {
        "model": "Model",
        "loglik": "Log-likelihood",
        "loglik_difference": "Less baseline's",
        "loglik_lower": "95% from",
        "loglik_upper": "to",
        "rps": "rps",
        "coverage_90": "Regions in 90% range",
        "total_coverage_90": "Totals in 90% range",
    }
    for title, table, headings in (
        ("Mean scores (lower is better), with one-sided tests", result.scores(), scores),
        ("Held-out joint log-likelihood (higher is better) and coverage", result.models(), models),
    ):
        rows = ([row[name] for name in headings] for row in table.to_dict("records"))
        output.print_table(title, list(headings.values()), rows)
    output.print_findings(result.findings)
