"""`zicore sweep`."""

import os
from typing import TYPE_CHECKING, Annotated

from typer import Option

from zicore.cli import options, output
from zicore.cli.footprints import by_column
from zicore.errors import InputError
from zicore.files import matching_paths
from zicore.labels import counted

if TYPE_CHECKING:
    from zicore.evaluation.swept import Sweep


def command(
    data: options.Data,
    levels: Annotated[
        list[str] | None,
        Option(
            metavar="LEVEL,LEVEL",
            help="To fit at, as in county,grid:20km. Default: the set's own, and the usual grids.",
        ),
    ] = None,
    score_level: Annotated[
        str | None,
        Option(
            metavar="LEVEL",
            help="Score every fit at this level. Default: the first of community, zip, county "
            "and region that the claims allow.",
        ),
    ] = None,
    test_from: options.TestFrom = None,
    folds: options.Folds = None,
    fold_by: options.FoldBy = "storms",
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
    units: options.SetUnits = None,
    role: options.Roles = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Fit a model and MZINB at level after level, to see whether finer claims data pays."""
    spec = options.model_spec(locals())
    names = None if levels is None else [name for text in levels for name in _level_names(text)]
    with output.progress_bar() as progress:
        progress("Reading the storm set", 0, None)
        from zicore.data.storage import read_set
        from zicore.evaluation.splits import Split
        from zicore.evaluation.sweep import sweep
        from zicore.executor import open_executor

        split = Split(test_from=test_from, folds=folds, fold_by=fold_by)
        storm_set = read_set(data).stating(by_column("units", units), by_column("role", role))
        with open_executor(scheduler) as executor:
            result = sweep(
                storm_set,
                names,
                spec,
                split=None if test_from is None and folds is None else split,
                score_level=score_level,
                executor=executor,
                progress=progress,
            )
    if as_json:
        output.print_json(result.to_dict())
    else:
        _print_report(result)


def _level_names(text: str) -> list[str]:
    """The levels between commas. A file of polygons may have a comma in its name, or a wildcard."""
    names = [text] if os.path.isfile(text) else [name.strip() for name in text.split(",")]  # noqa: PTH113 (pathlib's raises for a long name)
    if not all(names):
        raise InputError(
            f"--levels '{text}' has a blank level. Put one comma between levels and no space, as "
            "in --levels county,grid:20km."
        )
    return [str(path) for name in names for path in matching_paths(name)]


def _print_report(result: "Sweep") -> None:
    report, scores = result.to_dict(), ("lift", "rps", "total_rps")
    output.print_text(report["verdict"])
    storms = counted(report["n_test_storms"], "held-out storm")
    output.print_text(f"Scored at {report['score_level']}. {result.split.label}: {storms}.")
    if result.synthetic:
        output.print_caveat(result)
    print()
    output.print_table(
        f"“{report['model']}”, each score followed by that of “{report['baseline']}”",
        ["Fitted at", "Storm-regions", *(name for each in scores for name in (each, "MZINB"))],
        [
            [row["level"], row["n_regions"], *(v for each in scores for v in row[each].values())]
            for row in report["levels"]
        ],
    )
    output.print_text("A higher lift is better, and a lower rps (by region) or total_rps.")
    output.print_findings(result.brief_findings)
