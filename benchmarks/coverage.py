"""Seeded simulations: do the recommended model's intervals cover, and do robust ones cry wolf?"""

import argparse
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import special, stats

from tests.designs import covariates, random_design
from zicore.errors import InputError
from zicore.model.estimation import estimate

PLACES = 25
TRUTH = [special.logit(0.3), 0.8, np.log(2), 0.4, 0.6, -0.5, np.log(0.5), np.log(2)]


def share(hits) -> str:
    low, high = stats.binomtest(int(np.sum(hits)), len(hits)).proportion_ci()
    return f"{np.mean(hits):.1%} ({low:.1%} to {high:.1%})"


def recommended(sets: int, storms: int, shrink: bool) -> None:
    covered = []
    for seed in range(sets):
        design = random_design(seed, storms=storms, rate=2, psi=0.5, phi=2, places=PLACES)
        found = estimate(design, hotspots=True, shrink=shrink).parameters
        covered.append(np.abs(found.values - TRUTH) < 1.96 * found.errors)
    for name, hits in zip(found.names, np.transpose(covered), strict=True):
        print(f"95% interval of {' '.join(name)} covers: {share(hits)}")


def no_effect(sets: int) -> None:
    for regions in (1, 3, 10):
        significant = []
        for seed in range(sets):
            design = random_design(seed, storms=60, rate=1.5)
            rare = np.zeros(len(design.counts))
            rare[np.random.default_rng(seed).choice(len(rare), regions, replace=False)] = 1
            x = np.vstack([design.x.values, rare.repeat(np.diff(design.starts))])
            try:
                found = estimate(replace(design, x=covariates("x", x)), shrink=True, robust=True)
            except InputError:
                continue
            at = found.parameters.names.index(("intensity", "x2"))
            significant.append(
                abs(found.parameters.values[at]) > 1.96 * found.parameters.errors[at]
            )
        print(f"No effect, in {regions} storm-regions, is significant: {share(significant)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=400)
    sets = parser.parse_args().sets
    no_effect(sets)
    for storms, shrink in product((200, 1000), (False, True)):
        print(storms, "storms,", "with" if shrink else "without", "shrinkage")
        recommended(sets, storms, shrink)
