"""A forecast as a file."""

from dataclasses import asdict

import pandas as pd

from zicore import exports
from zicore.briefing import report
from zicore.briefing.provenance import Provenance
from zicore.charts.text import for_analysts
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.forecasting.forecast import Forecast, for_readers, forecast_with


def export(
    result: Forecast, data: StormSet, suffix: str, provenance: Provenance | None = None
) -> bytes:
    """The forecast as a csv, xlsx, geojson or html file. `provenance` is for the last."""
    synthetic = result.synthetic
    if suffix == "csv":
        return exports.csv_bytes(result.regions, synthetic=synthetic)
    if suffix == "geojson":
        return exports.geojson_bytes(result.regions, report.shapes(result), synthetic=synthetic)
    if suffix == "xlsx":
        notes = [
            result.storm_name,
            result.fit.label,
            result.level.label,
            *report.conditions(result),
        ]
        notes += [
            report.summary(result),
            *filter(None, [report.loss_summary(result), report.loss_caveat(result.fit)]),
            *filter(None, [report.new_weather(result), report.caveat(result)]),
            result.staffing.description,
            *(for_analysts(finding.message) for finding in result.findings),
        ]
        total = asdict(result.total) | {"threshold": result.threshold, "subject": result.subject}
        sheets = {
            "Regions": result.regions,
            "Total": pd.DataFrame([total]),
            "Exceedance": result.exceedance,
            **_loss_sheets(result),
            "Notes": pd.DataFrame({"note": notes}),
        }
        return exports.xlsx_bytes(sheets, synthetic=synthetic)
    if suffix == "html":
        from zicore.briefing.document import briefing

        options = for_readers(result.fit, result)
        if options.parameter_uncertainty != result.parameter_uncertainty:
            result = forecast_with(result.fit, data, result.storm_id, result.level, options)
        return briefing(result, data, provenance or Provenance()).encode()
    raise InputError(
        f"Cannot export as '{suffix}'. End the name in .csv, .xlsx, .geojson or .html."
    )


def _loss_sheets(result: Forecast) -> dict[str, pd.DataFrame]:
    if (loss := result.loss) is None:
        return {}
    figures = {name: value for name, value in loss.to_dict().items() if name != "prices"}
    layer = asdict(result.layer_loss) if result.layer_loss else {}
    figures |= {f"layer_{name}": value for name, value in layer.items()}
    figures["currency"] = loss.prices.currency
    return {"Loss": pd.DataFrame([figures]), "Loss exceedance": loss.exceedance}
