"""What a forecast has to say of itself, beyond the findings of its fit and its data."""

from collections.abc import Iterator, Mapping

from zicore.data.homes import Homes
from zicore.data.stormset import StormSet
from zicore.findings import Finding, Remedy
from zicore.fitting.fit import Fit
from zicore.fitting.prediction import Prediction
from zicore.labels import counted


def caveats(
    fit: Fit, storm: StormSet, prediction: Prediction, scale: Mapping[str, float]
) -> Iterator[Finding]:
    """For a set's only storm."""
    # Two sets may both number their storms from 1, so the id alone is not enough.
    same_set = storm.info.title == fit.data_title and storm.scorable[0]
    if same_set and prediction.storm_ids[0] in fit.storm_ids:
        message = (
            "This storm is among those that the model was fitted to, so agreement with its "
            "observed claims is no test of the model."
        )
        yield Finding("training_storm", message, "note")
    if fit.synthetic and not storm.info.synthetic:
        message = (
            f"The fit was made on synthetic data ({fit.data_title}), so this forecast says nothing "
            "about a real storm. Fit the model to real claims."
        )
        yield Finding("synthetic_fit", message)
    if any(factor != 1 for factor in scale.values()):
        message = (
            "A scaled storm has the same window and homes. The fitted slopes are carried to the "
            "new values, even where no training storm had such weather."
        )
        yield Finding("what_if", message, "note")
    upper, homes = prediction.law.totals().quantile(0.95)[0], Homes.of(storm).by_storm[0]
    if max(upper, prediction.law.mean.sum()) > homes:
        message = (
            f"The forecast's mean or 90% range passes the storm's {counted(homes, 'home')}. The "
            "model puts no limit on claims per home, so read that end as “nearly every home”. "
        ) + (
            "Check the columns' units."
            if fit.spec.per_home
            else "Check the columns' units, or use a model per home (--preset recommended)."
        )
        yield Finding(
            "more_claims_than_homes",
            message,
            remedies=() if fit.spec.per_home else (Remedy.RECOMMENDED,),
        )
