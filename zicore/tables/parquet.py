"""Parquet files, read and written at about the cost of moving their bytes."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from zicore.errors import InputError
from zicore.tables import limits
from zicore.tables.columns import column_names

_ROW_GROUP = 1 << 22


def read_parquet(source: Path | bytes, name: str) -> pd.DataFrame:
    """Text comes as categories. GeoParquet gives WKB in `geometry`, and its CRS in `attrs`."""
    opened = pa.BufferReader(source) if isinstance(source, bytes) else source
    try:
        metadata = pq.read_metadata(opened)
        limits.check_shape(metadata.num_rows, metadata.num_columns, name)
        if isinstance(source, bytes):
            groups = map(metadata.row_group, range(metadata.num_row_groups))
            encoded = sum(group.total_byte_size for group in groups)
            # Repeated values take almost no room until they are read.
            limits.check_unpacked(max(encoded, 4 * metadata.num_rows * metadata.num_columns), name)
        schema = metadata.schema.to_arrow_schema()
        text = [f.name for f in schema if f.type in (pa.string(), pa.large_string())]
        wanted = [
            f.name
            for f in schema
            if not (pa.types.is_nested(f.type) or f.name.startswith("__index_level_"))
        ]
        with pq.ParquetFile(
            opened,
            read_dictionary=text,
            page_checksum_verification=True,
            pre_buffer=False,
            buffer_size=1 << 20,
        ) as file:
            columns = file.read(wanted, use_pandas_metadata=False).columns
        geo = json.loads((metadata.metadata or {}).get(b"geo", "{}"))
        shape = geo.get("primary_column")
        names = column_names(["geometry" if n == shape else n for n in wanted], name)
        table = pd.DataFrame(dict(zip(names, map(_series, columns), strict=True)), copy=False)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(
            f"{name} is a damaged or incomplete Parquet file. Copy or write it again."
        ) from error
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
    if pa.types.is_decimal(column.type) or column.type == pa.null():
        column = column.cast(pa.float64())
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return pd.Series(np.asarray(column), copy=False)
    return column.to_pandas(date_as_object=False)
