"""`zicore build`: link storms, homes, claims and weather into a storm set."""

from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from zicore.cli import footprints, options, output
from zicore.data.units import Units
from zicore.linking.rules import FLOOD_TYPES, Rules

Day = Annotated[
    datetime | None,
    Option(formats=["%Y-%m-%d"], metavar="DATE", help="Selects storms by first day, included."),
]


def command(
    out: Annotated[Path, Argument(metavar="OUT", help="The folder of the new storm set.")],
    events: Annotated[
        list[Path], Option(metavar="F...", help="Storm Events files, or your own catalogue.")
    ],
    policies: Annotated[
        list[Path], Option(metavar="F...", help="NFIP policies, an OED file or your own homes.")
    ],
    weather: Annotated[
        list[Path] | None,
        Option(metavar="F...", help="GHCN-Daily readings, unless the catalogue names footprints."),
    ] = None,
    claims: Annotated[
        list[Path] | None,
        Option(metavar="F...", help="NFIP claims or your own. A fit needs them."),
    ] = None,
    stations: Annotated[
        Path | None,
        Option(metavar="F", help="Station coordinates, unless the weather files have them."),
    ] = None,
    window: Annotated[str, Option(metavar="W", help="hull, buffer:5km or counties.")] = "hull",
    start: Day = None,
    end: Day = None,
    margin_days: Annotated[
        int, Option(metavar="N", help="Days before and after a storm in which its claims fall.")
    ] = Rules.margin_days,
    event_types: Annotated[
        str, Option(metavar="TYPES", help="Storm Events types, separated by commas.")
    ] = ",".join(FLOOD_TYPES),
    state: Annotated[
        str | None, Option(metavar="TX", help="Take only this state's Storm Events.")
    ] = None,
    keep_tropical: Annotated[
        bool, Option("--keep-tropical", help="Keep tropical episodes and hurricane claims.")
    ] = False,
    weather_units: Annotated[
        Units | None,
        Option(help="Of Climate Data Online tables: inches and mph, mm and m/s, or their tenths."),
    ] = None,
    units: footprints.Units = None,
    variable: footprints.Variable = None,
    over_time: footprints.OverTime = None,
    outside: footprints.Outside = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Link storms, policies, claims and weather into a storm set. Each F is a file or a folder."""
    from zicore.data.storage import check_replaceable, write_set
    from zicore.linking.build import build_set

    rules = Rules(
        window=window,
        start=start.date() if start else None,
        end=end.date() if end else None,
        margin_days=margin_days,
        event_types=tuple(filter(None, map(str.strip, event_types.split(",")))),
        state=state,
        keep_tropical=keep_tropical,
        weather_units=weather_units,
        seed=seed,
    )
    check_replaceable(out)
    with output.progress_bar() as progress:
        built = build_set(
            events=events,
            policies=policies,
            claims=claims or (),
            weather=weather or (),
            footprints=footprints.footprints(None, units, variable, over_time, outside),
            stations=stations,
            rules=rules,
            title=out.resolve().name,
            progress=progress,
        )
        progress("Writing the set", 0, None)
        write_set(built.data, out)
    info = built.data.info
    if as_json:
        details = {
            "intensity": info.intensity,
            "zero": info.zero,
            "synthetic": info.synthetic,
            "columns": [asdict(column) for column in info.columns],
            "amounts": asdict(info.amounts) if info.amounts else None,
            "account": built.account.to_dict("records"),
            "findings": built.data.findings,
        }
        output.print_json(built.counts | details)
        return
    lines = built.account.itertuples(index=False)
    output.print_table("Account of rows", ["Table", "Action", "Rule", "Rows"], lines)
    header = ["Storms", "Exposure rows", "Claims", "Storms with claims"]
    output.print_table(f"Wrote {out}", header, [list(built.counts.values())])
    print(f"Default intensity: {info.intensity}\nDefault zero part: {info.zero}")
    for column in (
        each for each in info.columns if each.meaning and each.name in built.data.exposure
    ):
        print(
            f"{column.name} is {column.meaning}" + (f", in {column.units}" if column.units else "")
        )
    output.print_findings(built.data.findings)
