"""Which model to fit, and the named models that analysts choose between."""

from dataclasses import dataclass, replace
from typing import Literal

ModelName = Literal["point-process", "mzinb"]
Weights = Literal["area", "homes", "policy", "given"]

EXTENSIONS = ("hotspots", "history", "curves")
_WHICH_MODEL = ("model", "weights", "offset", "clustered", *EXTENSIONS)


@dataclass(frozen=True, kw_only=True)
class ModelSpec:
    """A model and how to fit it. The defaults give the paper's model.

    `intensity`, `zero` and `weights` left as None take the storm set's defaults. `zero="none"`
    removes the excess zeros. `offset` applies to MZINB alone. `robust` chooses standard errors
    clustered by storm. `hotspots` lets claims bunch in any region, `history` gives each place a
    lasting factor, and `curves` puts each continuous term of the intensity in `curve()`. `amounts`
    also fits what claims cost, where the set says, after bringing them to its last year's prices at
    `inflation` percent a year.
    """

    model: ModelName = "point-process"
    intensity: str | None = None
    zero: str | None = None
    weights: Weights | None = None
    offset: bool = False
    clustered: bool = False
    shrink: bool = False
    plain_em: bool = False
    robust: bool = False
    hotspots: bool = False
    history: bool = False
    curves: bool = False
    amounts: bool = True
    inflation: float | None = None

    @property
    def averages(self) -> bool:
        """Whether the model sees only each region's mean predictors, as MZINB does."""
        return self.model == "mzinb"

    @property
    def of_counts(self) -> "ModelSpec":
        """The same, for work that asks nothing of the amounts."""
        return replace(self, amounts=False, inflation=None)

    @property
    def uses_weights(self) -> bool:
        """MZINB has a use for the weights only as its offset."""
        return not self.averages or self.offset

    @property
    def per_home(self) -> bool:
        """Whether more homes mean more claims."""
        return self.uses_weights and self.weights in ("homes", "policy", "given")


@dataclass(frozen=True)
class Preset:
    """A model under a name that an analyst understands.

    `counterpart` is the key of the model of the other kind that is shown beside it.
    """

    label: str
    explanation: str
    spec: ModelSpec
    counterpart: str

    def applied_to(self, spec: ModelSpec) -> ModelSpec:
        """This model, with the terms and fitting options of `spec`."""
        chosen = {name: getattr(self.spec, name) for name in _WHICH_MODEL}
        return replace(spec, **chosen, shrink=spec.shrink or self.spec.shrink)


PRESETS = {
    "published": Preset(
        "As published",
        "The paper's model: claims follow the weather and homes over a region's area.",
        ModelSpec(),
        counterpart="mzinb",
    ),
    "policy": Preset(
        "Per policy",
        "Every insured home counts once, so more homes mean more claims.",
        ModelSpec(weights="homes"),
        counterpart="mzinb-offset",
    ),
    "clustered": Preset(
        "Per policy, clustered",
        "Every home counts once, and a storm's claims may bunch in a few regions.",
        ModelSpec(weights="homes", clustered=True),
        counterpart="mzinb-offset",
    ),
    "mzinb": Preset(
        "MZINB",
        "The paper's baseline: a count regression on each region's averaged predictors.",
        ModelSpec(model="mzinb"),
        counterpart="published",
    ),
    "mzinb-offset": Preset(
        "MZINB per policy",
        "The baseline, also told how many homes each region has.",
        ModelSpec(model="mzinb", weights="homes", offset=True),
        counterpart="policy",
    ),
    "recommended": Preset(
        "Recommended",
        "Every home counts, claims may bunch, places keep their history, and effects may curve.",
        ModelSpec(
            weights="homes", offset=True, shrink=True, hotspots=True, history=True, curves=True
        ),
        counterpart="mzinb-offset",
    ),
}


def baseline_for(spec: ModelSpec) -> ModelSpec:
    """The paper's MZINB with the terms as given, and none of our extensions. It takes the offset
    unless the model is itself a plain MZINB.
    """
    plain = replace(
        spec, model="mzinb", clustered=False, hotspots=False, history=False, curves=False
    )
    return replace(plain, offset=False) if spec.averages and not _extensions(spec) else plain


def preset_key(spec: ModelSpec) -> str | None:
    """The preset that `spec` is an instance of, if any."""
    return next((k for k, preset in PRESETS.items() if _traits(preset.spec) == _traits(spec)), None)


def spec_label(spec: ModelSpec) -> str:
    """The model's name for people."""
    if key := preset_key(spec):
        return PRESETS[key].label
    if added := _extensions(spec):
        plain = replace(spec, hotspots=False, history=False, curves=False)
        name = "Point process, area weights" if preset_key(plain) == "published" else None
        unshrunk = ["unshrunk"] if preset_key(replace(spec, shrink=True)) else []
        return ", ".join([name or spec_label(plain), *added, *unshrunk])
    weights = "policy" if spec.weights == "homes" else spec.weights or "area"
    if spec.averages:
        name = f"MZINB, {weights} offset" if spec.offset else "MZINB"
    else:
        name = f"Point process, {weights} weights"
    return f"{name}, clustered" if spec.clustered else name


def _extensions(spec: ModelSpec) -> list[str]:
    return [name for name in EXTENSIONS if getattr(spec, name)]


def _traits(spec: ModelSpec) -> tuple[object, ...]:
    """What tells named models apart. Shrinkage is a part only of those with extensions."""
    weights = "homes" if spec.weights == "policy" else spec.weights or "area"
    added = _extensions(spec)
    shrink = any(added) and spec.shrink
    return spec.model, spec.uses_weights and weights, spec.clustered, added, shrink
