"""`zicore study`."""

from statistics import fmean, median
from typing import Annotated, Any

from typer import Option

from zicore.cli import options, output
from zicore.errors import InputError


def command(
    storms: Annotated[int, Option(help="Storms in each replication.")] = 500,
    grid: Annotated[str, Option(metavar="B|points", help="Group on B × B regions, or not.")] = "3",
    replications: Annotated[int, Option(min=1, help="How many times to simulate and fit.")] = 200,
    seed: options.Seed = 0,
    truth: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Change a true value, such as psi=1. May be repeated."),
    ] = None,
    plain_em: options.PlainEm = False,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Run the paper's simulation study."""
    from zicore.executor import open_executor
    from zicore.simulation import study
    from zicore.simulation.generator import NAMES, Truth

    size: Any = int(grid) if grid.isdecimal() else grid
    values = Truth(**_true_values(truth or [], NAMES))
    setting = study.Setting(
        truth=values, storms=storms, grid=size, seed=seed, plain_em=bool(plain_em)
    )
    study.check_replications(replications)
    done: list[study.Replication] = []
    with open_executor(scheduler) as executor, output.progress_bar() as progress:
        progress("Simulating and fitting", 0, replications)
        for replication in study.replications(setting, replications, executor):
            done.append(replication)
            progress("Simulating and fitting", len(done), replications)
    failures = study.failures(done)
    result = {
        "storms": storms,
        "grid": size,
        "replications": replications,
        "seed": seed,
        "synthetic": True,
        "share_without_claims": fmean(r.share_without_claims for r in done),
        "median_iterations": median(r.iterations for r in done),
        "failed": sum(failures.values()),
        "failures": failures,
        "parameters": study.summarise(setting, done).to_dict("records"),
    }
    (output.print_json if as_json else _report)(result)


def _true_values(pairs: list[str], names: tuple[str, ...]) -> dict[str, float]:
    values = {}
    for pair in pairs:
        name, _, text = pair.partition("=")
        try:
            values[names[names.index(name)]] = float(text)
        except ValueError as error:
            raise InputError(
                f"Cannot read --truth {pair}. Write NAME=VALUE, with one of {', '.join(names)}."
            ) from error
    return values


def _report(result: dict[str, Any]) -> None:
    from zicore.simulation.published import MEASURES

    def cell(row: dict[str, Any], measure: str) -> str:
        text = f"{row[measure]:.4f} ± {row[f'{measure}_mc']:.4f}".replace("nan", "-")
        return f"{text} ({row[f'paper_{measure}']:.4f})" if f"paper_{measure}" in row else text

    output.print_table(
        f"{result['replications']} replications of {result['storms']:,} synthetic storms, "
        f"grid {result['grid']}",
        ["Parameter", "True", *MEASURES.values()],
        ([r["name"], r["true"], *(cell(r, m) for m in MEASURES)] for r in result["parameters"]),
    )
    print("± is the Monte Carlo standard error. In brackets, the paper's figure where it has one.")
    print(f"Storms without claims: {result['share_without_claims']:.1%}.")
    print(f"Median iterations: {result['median_iterations']:g}.")
    causes = ", ".join(f"{count} {code}" for code, count in result["failures"].items())
    print(f"Failed and left out: {result['failed']}{f' ({causes})' if causes else ''}.")
