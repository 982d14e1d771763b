"""The panels of the Forecast page."""

from dataclasses import dataclass, replace
from functools import partial

import streamlit as st

from zicore.briefing import headline, report
from zicore.briefing.commands import commands
from zicore.briefing.export import export
from zicore.briefing.inputs import StormInputs
from zicore.briefing.provenance import Provenance
from zicore.charts import overlays
from zicore.charts.forecast import exceedance_curve, region_ranges
from zicore.charts.losses import loss_curve
from zicore.charts.text import markdown, number
from zicore.charts.theme import model_colour
from zicore.charts.tracks import tracks_of
from zicore.errors import InputError
from zicore.evaluation.likeness import past_storms
from zicore.evaluation.record import with_past, with_record_of
from zicore.exports import csv_bytes, file_name
from zicore.fitting.fit import Fit
from zicore.fitting.fitting import cached_fit
from zicore.forecasting.forecast import Forecast, for_readers, forecast_with
from zicore.forecasting.options import REPORTED_FILE, ForecastOptions
from zicore.labels import counted
from zicore.levels.shapes import mapped_regions
from zicore.ui.forecast import regions, what_if
from zicore.ui.forecast.controls import fitting_level
from zicore.ui.forecast.headline import show_headline, show_like_storms
from zicore.ui.forecast.intensity import PER_AREA, Rates
from zicore.ui.shared.choices import is_on
from zicore.ui.shared.display import plain_errors, show_chart, show_figures, show_map
from zicore.ui.shared.findings import show_findings
from zicore.ui.shared.fits import counterpart_spec, fit_for, fit_parts, made_with
from zicore.ui.shared.view import View

CHARTED_REGIONS = 10


@dataclass(frozen=True)
class Origin:
    """The `view` of the set that models are fitted to, the name of any `saved` fit that the visitor
    loaded, and the `inputs` of a new storm.
    """

    view: View
    saved: str | None
    inputs: StormInputs | None


def show_forecast(view: View, result: Forecast, shade: str, origin: Origin) -> None:
    """The map beside the headline figures, and under them the regions and the details."""
    is_invented = result.synthetic and not origin.view.data.info.synthetic
    made_with(
        result.storm_name,
        *filter(None, ["Synthetic" if is_invented else None, origin.saved]),
        *fit_parts(result.fit),
        *report.conditions(result),
        findings=result.findings,
    )
    table, shapes = mapped_regions(result.storm, result.level, result.regions)
    named, side, has_map = replace(result, regions=table), st.container(), overlays.drawable(shapes)
    plain = what_if.without_it(result, view.data) if result.scale else None
    beside = overlays.uncounted(result.missed, result.storm.left_out, shapes, table["n_exposure"])
    tracks = tracks_of(result.storm, [result.storm_id])
    if has_map or any(overlay.layers for overlay in beside):
        left, side = st.columns([13, 7], gap="medium")
        with left:
            if has_map:
                like = Rates.of(plain) if plain and len(plain.regions) else None
                regions.region_map(
                    Rates.of(named),
                    shapes,
                    shade,
                    key="forecast",
                    beside=beside,
                    tracks=tracks,
                    like=like,
                )
            else:
                reading = "The storm reached none of these homes."
                show_map(
                    *beside, *tracks, key="forecast_map", how_to_read=reading, height=regions.LARGE
                )
    with side:
        if plain:
            st.markdown(what_if.sentence(result, plain))
        show_headline(result)
        homes = f"**{counted(result.homes_in_storm, 'insured home')} in the storm.**"
        st.markdown(f"{homes} {markdown(report.places(named))}")
        download(view, result, origin, "Briefing", "html")
        st.caption(markdown(headline.reading(result)))
    if len(result.regions):
        show_figures(report.figures(result))
    about = (
        report.new_weather(result, in_us_units=is_on("us_units")),
        report.loss_caveat(result.fit),
    )
    if any(about):
        st.caption(markdown(" ".join(filter(None, about))))
    show_findings(result.findings)
    fit = result.fit
    show_like_storms(result, fit.past if origin.saved else past_storms(fit, origin.view.data))
    details = {}
    if len(result.regions):
        title = f"Most expected {report.SUBJECTS[result.subject]} first"
        regions.region_table(result, table, key="forecast", title=title)
        details["How bad could it be?"] = lambda: ranges(named)
    if has_map:
        details["Intensity beside MZINB"] = lambda: beside_counterpart(view, result, origin.view)
    if view.data.has_coordinates and not origin.inputs:
        details["Downscale"] = lambda: downscaling(view, result, origin)
    details["Export and command"] = lambda: exports(view, result, origin)
    tabs = st.tabs(list(details), key="detail", on_change="rerun")
    for tab, draw in zip(tabs, details.values(), strict=True):
        if tab.open:
            with tab, plain_errors():
                draw()


def ranges(result: Forecast) -> None:
    """How bad it could be, in total and in the leading regions."""
    (left, right), colour = st.columns(2), model_colour(result.fit.spec)
    subject = "claims to come" if result.has_reports else "claims"
    with left:
        curve, reading = result.exceedance, "The chance that the total passes each count."
        show_chart(exceedance_curve(curve, colour, subject), curve, reading, key="exceedance")
        if (loss := result.loss) and len(curve := loss.exceedance) > 1:
            figure = loss_curve(curve, colour, loss.prices.currency, result.layer)
            reading = "The chance that the loss of all the storm's claims passes each amount."
            show_chart(figure, curve, reading, key="loss_exceedance")
    with right:
        leading = result.regions.head(CHARTED_REGIONS)
        if result.has_reports:  # the observed claims are final, and these ranges are not
            leading = leading.assign(observed=float("nan"))
        figure = region_ranges(leading, colour, subject)
        reading = "Ranges do not add up: the total has its own."
        show_chart(figure, result.regions, reading, key="ranges")


def beside_counterpart(view: View, result: Forecast, training: View) -> None:
    """The point process beside MZINB, both on the point process's unit and colour scale."""
    spec = counterpart_spec(result.fit.spec)
    if (other := fit_for(training, spec, fitting_level(training), name="counterpart")) is None:
        return
    fits = sorted([result.fit.of_counts, other.of_counts], key=lambda fit: fit.spec.averages)
    results = [
        forecast_with(
            fit, view.data, view.storm_id, view.level, for_readers(fit, ForecastOptions())
        )
        for fit in fits
    ]
    mapped = [mapped_regions(each.storm, each.level, each.regions) for each in results]
    fine, flat = (
        Rates.of(replace(each, regions=table))
        for each, (table, _) in zip(results, mapped, strict=True)
    )
    if fine.unit == PER_AREA:
        table = flat.regions.merge(fine.regions[["region", "size"]])
        flat = Rates(PER_AREA, table.assign(rate=table["mean"] / table["size"]))
    sides = zip(st.columns(2), results, (fine, flat), mapped, strict=True)
    for column, each, rates, (_, shapes) in sides:
        with column:
            show_map(
                *rates.drawn(shapes, like=fine),
                *tracks_of(view.data, [view.storm_id]),
                key=f"intensity_{each.fit.spec.model}",
                title=f"{each.fit.label}, fitted at: {each.fit.level.label}",
                how_to_read=f"{number(each.total.mean)} claims expected, with no what-if or "
                "reports. Both maps have the left one's scale.",
                table=rates.table,
            )


def downscaling(view: View, result: Forecast, origin: Origin) -> None:
    """The observed county counts over the sidebar's cells, or over communities."""
    level = "community" if view.level.kind in ("county", "region", "points") else view.level
    asked = {name: getattr(result, name) for name in ("threshold", "staffing", "adjusters")}
    options = ForecastOptions(**asked, downscale=True)
    spread = forecast_with(result.fit, view.data, view.storm_id, level, options)
    st.caption("Where the storm's observed county counts probably lie. The totals are kept.")
    table, shapes = mapped_regions(spread.storm, spread.level, spread.regions)
    left, right = st.columns([5, 6])
    with left:
        rates = Rates.by_region(table, spread.fit)
        regions.region_map(rates, shapes, regions.COUNT, key="downscaled", height=320)
    with right:
        regions.region_table(spread, table, key="downscaled")
    _commands(spread, origin)


def download(view: View, result: Forecast, origin: Origin, label: str, suffix: str) -> None:
    """A button for one export. A briefing first gets its track record."""
    in_us_units, is_briefing = is_on("us_units"), suffix == "html"

    def content() -> bytes:
        fit = _with_record(result.fit, origin) if is_briefing else result.fit
        provenance = Provenance(origin.saved, origin.view.source.path, in_us_units)
        return export(replace(result, fit=fit), view.data, suffix, provenance)

    hint = "Two pages to send on. The first takes a while, to test the model on past storms."
    st.download_button(
        label,
        content,
        file_name(f"forecast {result.storm_name}", suffix, synthetic=result.synthetic),
        key=f"forecast_{suffix}",
        on_click="ignore",
        icon=":material/download:",
        help=hint if is_briefing else None,
        type="primary" if is_briefing else "secondary",
    )


def _with_record(fit: Fit, origin: Origin) -> Fit:
    """The record that Diagnostics shows. A saved fit has its own, or none."""
    if origin.saved:
        return fit
    view = origin.view
    try:
        whole = cached_fit(view.data, fit.level, view.spec, view.record_storms)
    except InputError:  # a held-out storm cannot be fitted, as when it has blanks
        whole = fit
    return with_record_of(fit, view.data, with_past(whole, view.data))


def exports(view: View, result: Forecast, origin: Origin) -> None:
    """The files, and the commands that give the same result."""
    with st.container(horizontal=True):
        for label, suffix in (("CSV", "csv"), ("Excel", "xlsx"), ("GeoJSON", "geojson")):
            download(view, result, origin, label, suffix)
        if result.known is not None and result.reported is not None:
            content = csv_bytes(result.known, synthetic=result.synthetic)
            st.download_button("Reported claims", content, REPORTED_FILE, on_click="ignore")
        uncounted = {"Homes left out": result.storm.left_out, "Homes missed": result.missed}
        for label, homes in uncounted.items():
            if len(homes):
                name = file_name(label, "csv", synthetic=result.synthetic)
                table = partial(csv_bytes, homes, synthetic=result.synthetic)
                st.download_button(label, table, name, on_click="ignore")
        if origin.inputs:
            name = file_name("storm files", "zip", synthetic=result.synthetic)
            st.download_button(
                "The command's files", origin.inputs.archive, name, on_click="ignore"
            )
    _commands(result, origin)


def _commands(result: Forecast, origin: Origin) -> None:
    source, split = origin.view.source, origin.view.split
    text = commands(
        result,
        source.path,
        split=split,
        saved=origin.saved,
        claims=source.claims,
        storms=source.storms,
        new=origin.inputs,
    )
    st.code(text, "bash", wrap_lines=True)
