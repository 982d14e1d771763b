"""Opening a storm set for a command, which holds a large one only a block at a time."""

import uuid
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from zicore.arrays import Ints
from zicore.data import stormset
from zicore.data.assembly import assemble_set, unexposed_storms
from zicore.data.bundles import open_folder, open_path
from zicore.data.checks import check_exposure
from zicore.data.columns import described_columns
from zicore.data.fields import read_own_table
from zicore.data.manifest import MANIFEST
from zicore.data.storage import recover
from zicore.data.stormset import SetInfo, StormSource
from zicore.errors import InputError
from zicore.findings import Finding, Findings
from zicore.labels import COLUMNS
from zicore.tables.parquet import ParquetRows

EXPOSURE = "exposure.parquet"
SAMPLE_ROWS = 1000
ROLE_ROWS = 200_000  # about as many as are judged of a set in memory


def open_set(path: str | Path, most_blocks: int = 2) -> StormSource:
    """As `read_set`, but a set of more than `most_blocks` blocks is left to be read by block.

    That is possible for a saved set, and for a list of homes that is exposed to many storms.
    """
    path, most_rows = Path(path), most_blocks * stormset.BLOCK_ROWS
    recover(path)
    is_saved = (path / MANIFEST).is_file() and (path / EXPOSURE).is_file()
    if is_saved and (saved := _open_saved(path.resolve(), most_rows)):
        return saved
    data = open_path(path).assemble()
    return data if data.exposure_starts[-1] > most_rows else data.whole()


@dataclass(frozen=True, eq=False)
class SavedSet(StormSource):
    """A saved set whose exposure stays in its file. `size` is that file's, in bytes."""

    storms: pd.DataFrame
    claims: pd.DataFrame | None
    info: SetInfo
    findings: tuple[Finding, ...]
    left_out: pd.DataFrame
    path: Path
    size: int
    starts: Ints
    first_rows: pd.DataFrame

    @property
    def sample(self) -> pd.DataFrame:
        return self.first_rows

    @cached_property
    def exposure_starts(self) -> Ints:
        return self.starts

    @cached_property
    def fingerprint(self) -> str:
        return str(uuid.uuid4())

    @property
    def block_rows(self) -> int:
        return max(ParquetRows(self.path).group_rows, stormset.BLOCK_ROWS)

    @cached_property
    def latitudes(self) -> tuple[float, float]:
        span = ParquetRows(self.path).span("lat")
        assert span is not None
        return span

    def rows(self, first: int, last: int) -> pd.DataFrame:
        if not self.path.is_file() or self.path.stat().st_size != self.size:
            raise InputError(
                f"{self.path} has changed or cannot be found since the set was opened. Try again. "
                "On a cluster, every worker needs the set's folder at this same path."
            )
        start, stop = map(int, self.starts[[first, last]])
        table = ParquetRows(self.path).read(start, stop, without=("storm_id",))
        table.index = pd.RangeIndex(start, stop)
        checked = check_exposure(table, Findings(), terms=False)
        return checked.assign(_row=np.arange(start, stop, dtype=np.int32))


def _open_saved(folder: Path, most_rows: int) -> SavedSet | None:
    """The set, to be read by block. None if it is small, or its exposure has been changed."""
    path = folder / EXPOSURE
    file = ParquetRows(path)
    if file.size <= most_rows or (runs := file.runs("storm_id")) is None:
        return None
    sample, (ids, starts) = file.read(0, SAMPLE_ROWS), runs

    def read(table: Path, findings: Findings) -> pd.DataFrame:
        return sample if table == path else read_own_table(table, findings)

    bundle = open_folder(folder, read)
    if bundle.tables["exposure"] is not sample or ("lat" in sample and not file.span("lat")):
        return None
    checked = bundle.assemble()
    storms, claims, info = checked.storms, checked.claims, bundle.info
    info = replace(info, amounts=checked.info.amounts)
    if ids != storms["storm_id"].tolist():
        return None
    # What was found in the exposure was saved with the set, and the sample can add nothing true.
    of_sample = assemble_set(storms, sample, None, info, terms=False).findings
    new = [
        f for f in checked.findings if f not in of_sample and f.code != "claims_without_exposure"
    ]
    findings = bundle.findings_with([*new, *unexposed_storms(storms, claims, starts)])
    size = path.stat().st_size
    data = SavedSet(
        storms, claims, info, findings, bundle.left_out, path, size, starts, checked.sample
    )
    # A set saved before columns had roles is read once more, unless their names are known.
    settled = {*COLUMNS, *(column.name for column in info.columns if column.role)}
    is_settled = all(c.name in settled or c.name not in sample for c in checked.info.columns)
    rows = data.sample if is_settled else _at_some_places(data)
    return replace(data, info=replace(info, columns=described_columns(info.columns, storms, rows)))


def _at_some_places(data: StormSource) -> pd.DataFrame:
    """Every storm's rows at the same sample of places, which shows the columns that change."""
    step, parts = 1 + int(data.exposure_starts[-1]) // ROLE_ROWS, []
    for block in data.blocks(np.arange(len(data.storms))):
        rows = block.read()[0].exposure
        place = rows[["lon", "lat"] if data.has_coordinates else ["_row"]]
        parts.append(rows[pd.util.hash_pandas_object(place, index=False) % step == 0])
    return pd.concat(parts, ignore_index=True).astype({"storm_id": "category"})
