"""Storm claim counts by region, from weather and insured homes known in fine detail.

The names in `__all__` are the public API. Each is imported on first use, so that a command which
needs few of them starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from zicore.data.assembly import make_set as make_set
    from zicore.data.storage import read_set as read_set
    from zicore.data.storage import write_set as write_set
    from zicore.data.stormset import StormSet as StormSet
    from zicore.data.track import Track as Track
    from zicore.demo.catalogue import demo_set as demo_set
    from zicore.errors import InputError as InputError
    from zicore.evaluation.comparison import Comparison as Comparison
    from zicore.evaluation.comparison import compare as compare
    from zicore.evaluation.record import with_record as with_record
    from zicore.evaluation.splits import Split as Split
    from zicore.evaluation.sweep import sweep as sweep
    from zicore.fitting.fit import Fit as Fit
    from zicore.fitting.fitting import fit as fit
    from zicore.fitting.saving import load_fit as load_fit
    from zicore.fitting.saving import save_fit as save_fit
    from zicore.forecasting.forecast import Forecast as Forecast
    from zicore.forecasting.forecast import forecast as forecast
    from zicore.forecasting.new_storm import new_storm as new_storm
    from zicore.forecasting.options import Staffing as Staffing
    from zicore.linking.build import build_set as build_set
    from zicore.linking.rules import Rules as Rules
    from zicore.model.spec import ModelSpec as ModelSpec
    from zicore.weather.footprint import Footprint as Footprint

_MODULES = {
    "Comparison": "evaluation.comparison",
    "Fit": "fitting.fit",
    "Footprint": "weather.footprint",
    "Forecast": "forecasting.forecast",
    "InputError": "errors",
    "ModelSpec": "model.spec",
    "Rules": "linking.rules",
    "Split": "evaluation.splits",
    "Staffing": "forecasting.options",
    "StormSet": "data.stormset",
    "Track": "data.track",
    "build_set": "linking.build",
    "compare": "evaluation.comparison",
    "demo_set": "demo.catalogue",
    "fit": "fitting.fitting",
    "forecast": "forecasting.forecast",
    "load_fit": "fitting.saving",
    "make_set": "data.assembly",
    "new_storm": "forecasting.new_storm",
    "read_set": "data.storage",
    "save_fit": "fitting.saving",
    "sweep": "evaluation.sweep",
    "with_record": "evaluation.record",
    "write_set": "data.storage",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'zicore' has no attribute '{name}'")
    return getattr(import_module(f"zicore.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
