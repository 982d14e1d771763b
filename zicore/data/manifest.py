"""zicore.json: what a saved storm set records beside its tables."""

import json
from dataclasses import asdict, replace

from zicore.data.columns import ColumnInfo
from zicore.data.stormset import SetInfo, StormSet
from zicore.data.track import Track
from zicore.errors import InputError
from zicore.findings import Finding

MANIFEST = "zicore.json"
LEFT_OUT = "zicore_left_out.parquet"  # beside it, where a new storm left homes out
FORMAT_VERSION = 1
_TYPES: dict[str, tuple[type, ...]] = {
    "title": (str,),
    "intensity": (str, type(None)),
    "zero": (str, type(None)),
    "sources": (list,),
    "synthetic": (bool,),
    "is_new": (bool,),
    "rounding": (float, int, type(None)),
}


def write_manifest(data: StormSet) -> bytes:
    """The set's information and findings, as JSON."""
    findings = list(map(asdict, data.findings))
    info, ids = asdict(replace(data.info, tracks=())), set(data.storms["storm_id"])
    record = {"format_version": FORMAT_VERSION, **info, "findings": findings}
    del record["tracks"]
    if tracks := {key: track.to_saved() for key, track in data.info.tracks if key in ids}:
        record["tracks"] = tracks
    if not data.has_amounts:
        del record["amounts"]
    return (json.dumps(record, indent=2) + "\n").encode()


def read_manifest(content: bytes, name: str) -> tuple[SetInfo, tuple[Finding, ...]]:
    """The information and findings of the saved set called `name`."""

    def damaged(cause: str) -> InputError:
        return InputError(
            f"The {MANIFEST} of {name} is damaged: {cause}. Restore it from a copy, or build the "
            "set again."
        )

    try:
        record = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise damaged("it is not valid JSON") from error
    version = record.get("format_version") if isinstance(record, dict) else None
    if type(version) is not int or version < 1:
        raise damaged("it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} was saved by a newer zicore, in format version {version}, and this one reads "
            f"up to version {FORMAT_VERSION}. Upgrade zicore."
        )
    fields = {key: record[key] for key in _TYPES if key in record}
    for key, value in fields.items():
        if type(value) not in _TYPES[key]:
            raise damaged(f"its {key} has the wrong type")
    if fields.get("rounding") is not None and not 0 < fields["rounding"] <= 10:
        raise damaged("its rounding is not a step in degrees")
    fields["sources"] = tuple(map(str, fields.get("sources", ())))
    try:
        fields["columns"] = tuple(map(ColumnInfo.from_saved, record.get("columns", ())))
        if record.get("amounts"):
            fields["amounts"] = ColumnInfo.from_saved(record["amounts"])
        fields["missing"] = tuple((str(name), n + 0) for name, n in record.get("missing", ()))
        tracks = record.get("tracks", {}).items()
        fields["tracks"] = tuple((key, Track.from_saved(saved)) for key, saved in tracks)
        findings = tuple(map(Finding.from_saved, record.get("findings", ())))
    except (TypeError, KeyError, ValueError, AttributeError) as error:
        raise damaged("its findings, columns or tracks are incomplete") from error
    return SetInfo(**fields), findings
