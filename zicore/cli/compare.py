"""`zicore compare`."""

from typing import Annotated, Any

from typer import Option

from zicore.cli import options, output
from zicore.cli.footprints import by_column
from zicore.model.spec import PRESETS, baseline_for, preset_key

HELD_BLOCKS = 16  # a set up to this size is read once for all its fits


def command(
    data: options.Data,
    level: options.Level,
    test_from: options.TestFrom = None,
    folds: options.Folds = None,
    fold_by: options.FoldBy = "storms",
    score_level: Annotated[
        str | None, Option(help="Score at this level. Default: the level of the fit.")
    ] = None,
    all_models: Annotated[
        bool, Option("--all-models", help="Also score the other named models.")
    ] = False,
    parts: Annotated[
        bool, Option("--parts", help="Also score each step from MZINB to the recommended model.")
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
    amounts: options.Amounts = None,
    inflation: options.Inflation = None,
    seed: options.Seed = 0,
    units: options.SetUnits = None,
    role: options.Roles = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Score a model and its MZINB baseline on held-out storms."""
    spec = options.model_spec(locals())
    with output.progress_bar() as progress:
        progress("Reading the storm set", 0, None)
        from zicore.data.opening import open_set
        from zicore.data.storage import read_set
        from zicore.evaluation.comparison import compare
        from zicore.evaluation.parts import score_parts
        from zicore.evaluation.splits import Split
        from zicore.executor import open_executor

        split = Split(test_from=test_from, folds=folds, fold_by=fold_by)
        against = [baseline_for(spec)]
        if all_models:
            present = {preset_key(spec), preset_key(against[0])}
            against += [p.applied_to(spec) for key, p in PRESETS.items() if key not in present]
        storm_set = read_set(data) if scheduler or parts else open_set(data, HELD_BLOCKS)
        storm_set = storm_set.stating(by_column("units", units), by_column("role", role))
        with open_executor(scheduler) as executor:
            shared: dict[str, Any] = {
                "split": None if test_from is None and folds is None else split,
                "score_level": score_level,
                "executor": executor,
                "progress": progress,
            }
            result = compare(storm_set, level, spec, against=against, seed=seed, **shared)
            steps = score_parts(storm_set.whole(), level, spec, **shared) if parts else None
    if as_json:
        output.print_json(result.to_dict() | (steps.to_dict() if steps else {}))
    else:
        from zicore.cli.compare_report import print_report

        print_report(result, steps)
