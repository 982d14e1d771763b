"""What the dashboard opens on. No rule here looks at how well a storm is forecast."""

from dataclasses import replace

from zicore.data.stormset import StormSet
from zicore.demo import paper
from zicore.evaluation.description import storm_table
from zicore.evaluation.splits import Split
from zicore.fitting.defaults import default_formulas, starting_formulas
from zicore.levels.level import available_levels
from zicore.model.spec import PRESETS, ModelSpec
from zicore.ui.shared.levels import offered_levels

FIRST_MODELS = ("recommended", "published", "mzinb")  # the first is the default
STORM_RULE = "The dashboard opens on the held-out storm with claims that has the most homes."


def opening_storm(data: StormSet, split: Split) -> str:
    """The last storm with the most homes. If it can be, it is held out and had claims."""
    table = storm_table(data)
    held_out = data.scorable & ~table["storm_id"].isin(split.training(data) or ())
    candidates = table[held_out] if held_out.any() else table
    if (had_claims := candidates["claims"] > 0).any():  # or the first maps would be blank
        candidates = candidates[had_claims]
    return str(candidates["storm_id"][candidates["n_exposure"][::-1].idxmax()])


def opening_model(data: StormSet) -> str:
    """The default model, or the one that drew the set's claims."""
    return "published" if paper.is_paper_demo(data.info) else FIRST_MODELS[0]


def opening_level(data: StormSet, preset: str) -> str:
    """Small cells for the default model, where the claims allow. Other models open on counties."""
    detail = "community" if data.info.rounding else "grid:20km"
    is_default = preset in (FIRST_MODELS[0], opening_model(data))
    shows_detail = is_default and detail in available_levels(data, for_fitting=True)
    return detail if shows_detail else offered_levels(data)[0]


def opening_spec(data: StormSet, preset: str) -> ModelSpec:
    """A named model with the terms that the pages start from, where those are not the default."""
    intensity, zero = (
        None if start == default else start
        for start, default in zip(starting_formulas(data), default_formulas(data), strict=True)
    )
    return replace(PRESETS[preset].spec, intensity=intensity, zero=zero)
