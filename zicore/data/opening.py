"""Opening a storm set for a command, which holds a large one only a block at a time."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from zicore.arrays import Ints
from zicore.data import blocks
from zicore.data.assembly import coverage_findings
from zicore.data.blocks import AnySet, BlockedSet
from zicore.data.bundles import open_folder, open_path
from zicore.data.checks import check_exposure
from zicore.data.fields import read_own_table
from zicore.data.manifest import MANIFEST
from zicore.data.storage import recover
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.tables.parquet import ParquetRows

EXPOSURE = "exposure.parquet"
SAMPLE_ROWS = 1000


def open_set(path: str | Path, most_blocks: int = 2) -> AnySet:
    """As `read_set`, but a set of more than `most_blocks` blocks is left to be read by block.

    That is possible for a saved set, and for a list of homes that is exposed to many storms.
    """
    path, most_rows = Path(path), most_blocks * blocks.BLOCK_ROWS
    recover(path)
    is_saved = (path / MANIFEST).is_file() and (path / EXPOSURE).is_file()
    if is_saved and (saved := _open_saved(path.resolve(), most_rows)):
        return saved
    return open_path(path).assemble(most_rows=most_rows)


@dataclass(frozen=True, eq=False)
class SavedExposure:
    """The exposure file of a saved set."""

    path: Path
    stamp: tuple[int, int]
    starts: Ints
    block_rows: int

    def rows(self, first: int, last: int) -> pd.DataFrame:
        """See `ExposureSource.rows`."""
        if not self.path.is_file() or self.path.stat().st_size != self.stamp[0]:
            raise InputError(
                f"{self.path} has changed or cannot be found since the set was opened. Try again. "
                "On a cluster, every worker needs the set's folder at this same path."
            )
        start, stop = map(int, self.starts[[first, last]])
        table = ParquetRows(self.path).read(start, stop, without=("storm_id",))
        table.index = pd.RangeIndex(start, stop)
        return check_exposure(table, Findings()).assign(_row=np.arange(start, stop, dtype=np.int32))


def _open_saved(folder: Path, most_rows: int) -> BlockedSet | None:
    """None if the set is small, or if its exposure is no longer as it was saved."""
    file = ParquetRows(folder / EXPOSURE)
    if file.size <= most_rows or (runs := file.runs("storm_id")) is None:
        return None
    sample = file.read(0, SAMPLE_ROWS)
    if "lat" in sample:
        if (span := file.span("lat")) is None:
            return None
        sample = sample.assign(lat=np.resize(span, len(sample)))
    bundle = open_folder(
        folder,
        lambda path, findings: sample if path.name == EXPOSURE else read_own_table(path, findings),
    )
    outline, (ids, starts) = bundle.to_set(), runs
    if bundle.tables["exposure"] is not sample or ids != outline.storms["storm_id"].tolist():
        return None
    # What was found in the exposure was saved with the set, and the sample can add nothing true.
    of_sample = {*coverage_findings(outline, outline.exposure_starts), *_found_in(sample)}
    of_sample |= {each for each in outline.findings if each.code == "coordinates_rounded"}
    findings = tuple(f for f in outline.findings if f not in of_sample or f in bundle.findings)
    status = (folder / EXPOSURE).stat()
    source = SavedExposure(
        folder / EXPOSURE,
        (status.st_size, status.st_mtime_ns),
        starts,
        max(file.group_rows, blocks.BLOCK_ROWS),
    )
    outline = replace(outline, info=bundle.info, findings=findings)
    return BlockedSet(outline, source, f"{outline.fingerprint}:{source.path}:{source.stamp}")


def _found_in(sample: pd.DataFrame) -> Findings:
    findings = Findings()
    check_exposure(sample, findings)
    return findings
