"""`zicore demo`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from zicore.cli import options, output


def command(
    out: Annotated[Path, Argument(metavar="OUT", help="The folder to write.")],
    storms: Annotated[
        Literal["floods", "hurricanes"], Option(help="The dashboard opens on the hurricanes.")
    ] = "floods",
    size: Annotated[
        Literal["default", "paper"], Option(help="paper has about 8 million exposure rows.")
    ] = "default",
    claims: Annotated[
        Literal["default", "paper"], Option(help="paper draws them from the paper's model.")
    ] = "default",
    scale: Annotated[
        float, Option(min=0.1, max=10, help="Multiply the number of homes by this.")
    ] = 1.0,
    seed: Annotated[int | None, Option(min=0, help="Draw another demo than the usual.")] = None,
    as_json: options.Json = False,
) -> None:
    """Write a synthetic Texas storm set."""
    with output.progress_bar() as progress:
        from zicore.data.storage import write_set
        from zicore.demo.catalogue import draw_demo
        from zicore.demo.paper import CAVEAT

        data = draw_demo(size, claims, storms, seed=seed, scale=scale, progress=progress)
        progress("Writing the storm set", 0, None)
        write_set(data, out)
    assert data.claims is not None
    figures = {
        "n_storms": len(data.storms),
        "n_exposure": len(data.exposure),
        "n_claims": int(data.claims["count"].sum()),
        "n_storms_with_claims": data.claims["storm_id"].nunique(),
    }
    paid = float(data.claims["amount"].sum())
    if as_json:
        output.print_json(
            {**figures, "amount": round(paid, 2), "synthetic": True, "claims": claims}
        )
        return
    header = ["Storms", "Exposure rows", "Claims", "Storms with claims"]
    output.print_table(data.info.title, header, [[f"{value:,}" for value in figures.values()]])
    print(f"The claims have synthetic amounts, ${paid:,.0f} in all.")
    if claims == "paper":
        print(CAVEAT)
    print(f"{output.SYNTHETIC}\nWritten to {out}")
