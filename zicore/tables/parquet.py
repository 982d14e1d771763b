"""Parquet files, read and written at about the cost of moving their bytes."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from zicore.arrays import Ints, offsets
from zicore.errors import InputError
from zicore.tables import limits
from zicore.tables.headers import column_names

_ROW_GROUP = 1 << 20
_BATCH = 1 << 17


def read_parquet(source: Path | bytes, name: str) -> pd.DataFrame:
    """Text comes as categories. GeoParquet gives WKB in `geometry`, and its CRS in `attrs`."""
    with _opened(source, name) as file:
        metadata = file.metadata
        limits.check_shape(metadata.num_rows, metadata.num_columns, name)
        if isinstance(source, bytes):
            groups = map(metadata.row_group, range(metadata.num_row_groups))
            encoded = sum(group.total_byte_size for group in groups)
            # Repeated values take almost no room until they are read.
            limits.check_unpacked(max(encoded, 4 * metadata.num_rows * metadata.num_columns), name)
        return _frame(file.read(_flat_columns(file), use_pandas_metadata=False), metadata, name)


class ParquetRows:
    """A large file, to be read in parts."""

    def __init__(self, path: Path) -> None:
        with _opened(path, path.name) as file:
            self._path, self._metadata = path, file.metadata
        self._groups = list(map(self._metadata.row_group, range(self._metadata.num_row_groups)))
        sizes = [group.num_rows for group in self._groups]
        self._starts = offsets(np.array(sizes, int))
        self.size, self.group_rows = sum(sizes), max(sizes, default=0)

    def read(self, start: int, stop: int, without: tuple[str, ...] = ()) -> pd.DataFrame:
        """These rows. Reading begins with their first row group, and ends soon after them."""
        first, last = np.searchsorted(self._starts, [start, min(stop, self.size) - 1], "right") - 1
        with _opened(self._path, self._path.name) as file:
            wanted = [name for name in _flat_columns(file) if name not in without]
            batches, reached, groups = [], self._starts[first], range(first, last + 1)
            for batch in file.iter_batches(_BATCH, groups, wanted, use_threads=False):
                batches.append(batch.slice(min(max(start - reached, 0), len(batch))))
                if (reached := reached + len(batch)) >= stop:
                    break
            table = pa.Table.from_batches(batches).slice(0, stop - start)
            return _frame(table, self._metadata, self._path.name)

    def span(self, column: str) -> tuple[float, float] | None:
        """A column's least and greatest value, if the file states them."""
        at = self._metadata.schema.names.index(column)
        stated = [group.column(at).statistics for group in self._groups]
        if not all(each is not None and each.has_min_max for each in stated):
            return None
        return min(each.min for each in stated), max(each.max for each in stated)

    def runs(self, column: str) -> tuple[list[str], Ints] | None:
        """The categories of a column that is sorted by them, and where each one's rows start."""
        categories, starts, reached = None, np.zeros(1, np.int64), 0
        with _opened(self._path, self._path.name) as file:
            if column not in file.schema_arrow.names:
                return None
            for group in range(len(self._groups)):
                values = file.read_row_group(group, [column])[0].combine_chunks()
                is_coded = isinstance(values, pa.DictionaryArray)
                if not is_coded or values.null_count or not len(values):
                    return None
                categories, codes = categories or values.dictionary, np.asarray(values.indices)
                is_sorted = codes[0] >= reached and (codes[1:] >= codes[:-1]).all()
                if not (is_sorted and categories.equals(values.dictionary)):
                    return None
                places = np.searchsorted(codes, np.arange(len(categories), dtype=codes.dtype))
                starts, reached = starts + places, codes[-1]
        return categories and (categories.to_pylist(), np.append(starts, self.size))


@contextmanager
def _opened(source: Path | bytes, name: str) -> Iterator[pq.ParquetFile]:
    """The file, with text read as categories. Damage met while it is open becomes a refusal."""
    content = pa.BufferReader(source) if isinstance(source, bytes) else source
    try:
        metadata = pq.read_metadata(content)
        schema = metadata.schema.to_arrow_schema()
        with pq.ParquetFile(
            content,
            metadata=metadata,
            read_dictionary=[f.name for f in schema if f.type in (pa.string(), pa.large_string())],
            page_checksum_verification=True,
            pre_buffer=False,
            buffer_size=1 << 20,
        ) as file:
            yield file
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(
            f"{name} is a damaged or incomplete Parquet file. Copy or write it again."
        ) from error


def _flat_columns(file: pq.ParquetFile) -> list[str]:
    return [
        field.name
        for field in file.schema_arrow
        if (_is_point(field.type) or not pa.types.is_nested(field.type))
        and not field.name.startswith("__index_level_")
    ]


def _is_point(kind: pa.DataType) -> bool:
    """GeoParquet may store points as pairs, in place of WKB."""
    return pa.types.is_struct(kind) and [field.name for field in kind][:2] == ["x", "y"]


def _frame(read: pa.Table, metadata: pq.FileMetaData, name: str) -> pd.DataFrame:
    geo = json.loads((metadata.metadata or {}).get(b"geo", "{}"))
    shape = geo.get("primary_column")
    names = column_names(["geometry" if n == shape else n for n in read.column_names], name)
    table = pd.DataFrame(dict(zip(names, map(_series, read.columns), strict=True)), copy=False)
    table.attrs = {"crs": geo.get("columns", {}).get(shape, {}).get("crs")}
    return table


def write_parquet(table: pd.DataFrame, path: Path) -> None:
    """Write with page checksums, so that damage shows. A `geometry` column makes it GeoParquet."""
    arrays, metadata = {}, {}
    for name, column in table.items():
        if name == "geometry" and column.dtype == object:
            import shapely

            arrays[name] = pa.array(shapely.to_wkb(column.to_numpy()), pa.binary())
            columns = {name: {"encoding": "WKB", "geometry_types": []}}
            geo = {"version": "1.0.0", "primary_column": name, "columns": columns}
            metadata["geo"] = json.dumps(geo)
        else:
            arrays[name] = pa.array(column.to_numpy() if column.dtype.kind in "biuf" else column)
    fields = [
        pa.field(name, a.type, nullable=a.null_count > 0 or not len(a))
        for name, a in arrays.items()
    ]
    floats = {f.name for f in fields if pa.types.is_floating(f.type)}  # these barely compress
    pq.write_table(
        pa.table(arrays, pa.schema(fields, metadata)),
        path,
        row_group_size=_ROW_GROUP,
        compression={f.name: "none" if f.name in floats else "snappy" for f in fields},
        use_dictionary=[f.name for f in fields if f.name not in floats],
        write_page_checksum=True,
    )


def _series(column: pa.ChunkedArray) -> pd.Series:
    if isinstance(column.type, pa.BaseExtensionType):
        column = pa.chunked_array([c.storage for c in column.chunks], column.type.storage_type)
    if _is_point(column.type):
        import shapely

        x, y = (np.asarray(axis) for axis in column.flatten()[:2])
        return pd.Series(shapely.to_wkb(shapely.points(x, y))).mask(np.isnan(x))
    if pa.types.is_decimal(column.type) or column.type == pa.null():
        column = column.cast(pa.float64())
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return pd.Series(np.asarray(column), copy=False)
    return column.to_pandas(date_as_object=False)
