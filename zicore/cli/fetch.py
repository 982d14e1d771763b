"""`zicore fetch`: download the public files of a state and period."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from zicore.cli import options, output

Day = Annotated[datetime, Option(formats=["%Y-%m-%d"], metavar="DATE", help="As YYYY-MM-DD.")]


def command(
    out: Annotated[Path, Argument(metavar="OUT", help="The folder to download into.")],
    state: Annotated[str, Option(metavar="TX", help="The state's two letters.")],
    start: Day,
    end: Day,
    fema_url: Annotated[
        str | None, Option(envvar="ZICORE_FEMA_URL", help="A mirror of the OpenFEMA API.")
    ] = None,
    noaa_url: Annotated[
        str | None, Option(envvar="ZICORE_NOAA_URL", help="A mirror of NOAA's pub/data folder.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Download storms, policies, claims and weather for `zicore build`. Run again to resume."""
    from zicore.fetching.fetch import fetch
    from zicore.fetching.openfema import NOTICE

    with output.progress_bar() as progress:
        fetched = fetch(
            out,
            state=state,
            start=start.date(),
            end=end.date(),
            fema_url=fema_url,
            noaa_url=noaa_url,
            progress=progress,
        )
    if as_json:
        output.print_json(
            {
                "folder": str(out),
                "accessed": str(fetched.accessed),
                "build_command": fetched.build_command,
                "findings": fetched.findings,
                "notice": NOTICE,
            }
        )
        return
    output.print_findings(fetched.findings)
    print(f"{NOTICE}\nAccessed {fetched.accessed}.\n\nLink the files with:")
    print(fetched.build_command)
