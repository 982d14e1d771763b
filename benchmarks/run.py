"""Measure speed and memory against their targets: python -m benchmarks.run [NAME...]."""

import argparse
import subprocess
import sys
from importlib import import_module

MODULES = {
    "commands": (
        "small_fit",
        "paper_fit",
        "typhoons",
        "paper_compare",
        "tenfold",
        "one_book",
        "sweep_command",
    ),
    "core": ("fits", "regroup", "study", "build", "sweep_paper_model", "sweep_recommended"),
    "footprint": ("million_homes", "million_under_track", "many_layers", "ida"),
    "losses": ("amounts_fit", "amounts_forecast", "loss_coverage"),
    "record": ("track_records", "briefing"),
    "dashboard": (
        "new_level",
        "new_level_recommended",
        "pages",
        "cell_size",
        "settling",
        "starts",
        "map_size",
        "memory",
    ),
}
PARTS = {name: module for module, names in MODULES.items() for name in names}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(PARTS)}")
    names = parser.parse_args().names or [name for name in PARTS if name != "ida"]
    if unknown := set(names) - set(PARTS):
        parser.error(f"no benchmark is named {', '.join(unknown)}")
    if len(names) == 1:
        for row in getattr(import_module(f"benchmarks.{PARTS[names[0]]}"), names[0])():
            print(f"| {' | '.join(row)} |", flush=True)
        return
    print("| Work | Target | Measured |\n|---|---|---|", flush=True)
    for name in names:  # each in its own process, so that none finds another's results cached
        subprocess.run([sys.executable, "-m", "benchmarks.run", name], check=True)


if __name__ == "__main__":
    main()
