"""Fit many seeded random designs, and let SciPy try to improve on each fit."""

import argparse
from collections import Counter

from rich.progress import track

from tests.designs import independent_gain, varied_case, varied_recommended_case
from zicore.errors import InputError
from zicore.model.estimation import estimate

ALLOWED_GAIN = 1e-4


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--recommended", action="store_true", help="with hotspots and history")
    options = parser.parse_args()
    outcomes: Counter[str] = Counter()
    gains, seconds = {}, []
    for seed in track(range(options.first_seed, options.first_seed + options.sets), "Fitting"):
        model, clustered = {}, False
        if options.recommended:
            design, model = varied_recommended_case(seed)
        else:
            design, clustered = varied_case(seed)
        try:
            result = estimate(design, clustered=clustered, **model)
        except InputError:
            outcomes["refused, with the cause"] += 1
            continue
        seconds.append(result.seconds)
        outcomes["converged" if result.converged else "not converged"] += 1
        outcomes.update(f"finding {finding.code}" for finding in result.findings)
        if result.converged:
            gains[seed] = independent_gain(design, result, **model)
        else:
            print(f"seed {seed} did not converge")
    for outcome, count in sorted(outcomes.items()):
        print(f"{count:6d}  {outcome}")
    beaten = {seed: gain for seed, gain in gains.items() if gain > ALLOWED_GAIN}
    print(f"largest gain by SciPy: {max(gains.values()):.2e}; slowest fit: {max(seconds):.2f} s")
    print(f"beaten by more than {ALLOWED_GAIN:g}: {beaten or 'none'}")
    raise SystemExit(bool(beaten))


if __name__ == "__main__":
    main()
