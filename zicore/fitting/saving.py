"""A fit as versioned JSON. It holds all that a forecast needs, and of the data only totals."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from zicore.errors import InputError
from zicore.files import write_atomically
from zicore.findings import Finding
from zicore.fitting.amounts import Amounts
from zicore.fitting.expectations import Expectations
from zicore.fitting.fit import Fit
from zicore.fitting.past import PastStorm
from zicore.fitting.place_history import Places
from zicore.levels.level import Level
from zicore.model.bunching import bunching_of
from zicore.model.curves import Knots
from zicore.model.formula import parse
from zicore.model.inference import GAMMA, PSI, Parameters
from zicore.model.likelihood import PlaceEffects
from zicore.model.spec import ModelSpec
from zicore.model.terms import Encoding

FORMAT = "zicore-fit"
# Format 2 added `expects`, `knots` and `history`; format 3, `amounts`, `past`, roles and remedies.
FORMAT_VERSION = 3
_SCALARS = {
    "loglik": float,
    "converged": bool,
    "passes": int,
    "seconds": float,
    "n_storms": int,
    "n_claims": int,
    "data_title": str,
    "synthetic": bool,
}


def save_fit(fit: Fit, path: str | Path) -> None:
    """Write the fit. A failed write leaves any earlier file as it was."""
    write_atomically(Path(path), fit_to_json(fit).encode())


def load_fit(path: str | Path) -> Fit:
    """Read a saved fit. Refuses a damaged file, or one from a newer version."""
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give a file written by zicore fit --save."
        ) from error
    return fit_from_json(content, str(path))


def fit_to_json(fit: Fit) -> str:
    """The text of a saved fit. Numbers keep every digit."""
    parameters = fit.parameters
    body = {
        **{name: kind(getattr(fit, name)) for name, kind in _SCALARS.items()},
        "deviance": fit.deviance,
        "storm_ids": list(fit.storm_ids),
        "spec": asdict(fit.spec),
        "level": fit.level.to_json(),
        "categories": {
            "intensity": dict(fit.intensity.levels),
            "zero": dict(fit.zero.levels) if fit.zero else {},
        },
        "knots": {
            "intensity": dict(sorted(fit.intensity.knots.items())),
            "zero": dict(sorted(fit.zero.knots.items())) if fit.zero else {},
        },
        "expects": fit.expects and asdict(fit.expects),
        "history": _history_to_json(fit.history, parameters.places),
        "amounts": fit.amounts and fit.amounts.to_saved(),
        "past": [asdict(storm) for storm in fit.past],
        "parameters": [
            {
                "part": name[0],
                "term": name[1],
                "log_value" if name[0] == "process" else "value": float(value),
                "identified": bool(identified),
                "reason": fit.reasons.get(name),
            }
            for name, value, identified in zip(
                parameters.names, parameters.values, parameters.identified, strict=True
            )
        ],
        "covariance": parameters.covariance.tolist(),
        "trace": [float(value) for value in fit.trace],
        "findings": [asdict(finding) for finding in fit.findings],
    }
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "checksum": _checksum(body)}
    return json.dumps(head | {"fit": body}, indent=1, allow_nan=False)


def fit_from_json(text: str | bytes, name: str) -> Fit:
    """The fit that `fit_to_json` wrote. `name` is the file's name, for messages."""
    remedy = "Save the fit again with zicore fit --save, or from the Fit page."
    try:
        document = json.loads(text)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError(f"{name} is not a saved zicore fit. {remedy}")
        if (version := document["format_version"]) > FORMAT_VERSION:
            raise InputError(
                f"{name} has format version {version}, from a newer zicore; this one reads up "
                f"to version {FORMAT_VERSION}. Upgrade zicore to open it."
            )
        if document["checksum"] != _checksum(document["fit"]):
            raise ValueError("its content does not match its checksum")
        return _read(document["fit"])
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{name} is damaged: {cause}. {remedy}") from error


def _checksum(body: dict[str, Any]) -> str:
    """Of the content, not the layout: a changed digit shows, and a changed indent does not."""
    canonical = json.loads(json.dumps(body), parse_int=float)
    return hashlib.sha256(json.dumps(canonical, sort_keys=True).encode()).hexdigest()


def _read(body: dict[str, Any]) -> Fit:
    def encoding(part: str) -> Encoding:
        levels = {key: tuple(values) for key, values in body["categories"][part].items()}
        formula = parse(body["spec"][part])
        curves = {f.text for term in formula.terms for f in term.factors if f.curved}
        return Encoding(
            formula, levels, {text: _knots(body["knots"][part][text]) for text in curves}
        )

    spec, rows = ModelSpec(**body["spec"]), body["parameters"]
    intensity, zero = encoding("intensity"), None if spec.zero == "none" else encoding("zero")
    names = tuple((row["part"], row["term"]) for row in rows)
    needed = {GAMMA, PSI, *bunching_of(clustered=spec.clustered, hotspots=spec.hotspots).parameters}
    needed |= {("intensity", column.name) for column in intensity.columns}
    if zero:
        needed |= {("zero", name) for name in ("Intercept", *(c.name for c in zero.columns))}
    if set(names) != needed:
        raise ValueError("its parameters do not match its formulas")
    values = [row["log_value" if row["part"] == "process" else "value"] for row in rows]
    history, effects = _history(body["history"], len(names)) if spec.history else (None, None)
    return Fit(
        **{name: kind(body[name]) for name, kind in _SCALARS.items()},
        parameters=Parameters(
            names,
            np.array(values, float),
            np.array(body["covariance"], float).reshape(len(names), len(names)),
            np.array([row["identified"] for row in rows], bool),
            effects,
        ),
        deviance=body["deviance"],
        storm_ids=tuple(body["storm_ids"]),
        trace=tuple(body["trace"]),
        findings=tuple(map(Finding.from_saved, body["findings"])),
        reasons={n: row["reason"] for n, row in zip(names, rows, strict=True) if row["reason"]},
        spec=spec,
        level=Level.from_json(body["level"]),
        intensity=intensity,
        zero=zero,
        expects=Expectations.from_json(body["expects"]) if body.get("expects") else None,
        history=history,
        amounts=Amounts.from_saved(body["amounts"]) if body.get("amounts") else None,
        past=tuple(map(PastStorm.from_saved, body.get("past", ()))),
    )


def _knots(values: list[float]) -> Knots:
    low, middle, high = map(float, values)
    if not low < middle < high:
        raise ValueError("a curve's knots are out of order")
    return low, middle, high


def _history_to_json(places: Places | None, effects: PlaceEffects | None) -> dict[str, Any] | None:
    if places is None or effects is None:
        return None
    arrays = {name: np.array(values).tolist() for name, values in vars(effects).items()}
    return {"level": places.level.to_json(), "regions": list(places.regions), **arrays}


def _history(plain: dict[str, Any], n_parameters: int) -> tuple[Places, PlaceEffects]:
    size = len(plain["regions"])
    shapes = {"values": (size,), "variances": (size,), "loadings": (size, n_parameters)}
    arrays = {name: np.array(plain[name], float).reshape(shape) for name, shape in shapes.items()}
    places = Places(Level.from_json(plain["level"]), tuple(map(str, plain["regions"])))
    return places, PlaceEffects(**arrays, freedom=float(plain["freedom"]))
