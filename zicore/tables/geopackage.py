"""A GeoPackage's one layer, as a table. It is read as plain SQLite, so no link is followed."""

import sqlite3
from contextlib import closing

import pandas as pd

from zicore.errors import InputError
from zicore.labels import in_quotes
from zicore.tables import limits
from zicore.tables.headers import column_names

SQLITE_MARK = b"SQLite format 3\0"
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_LAYERS = """
    SELECT table_name, column_name, organization, organization_coordsys_id, definition
    FROM gpkg_geometry_columns JOIN gpkg_spatial_ref_sys USING (srs_id)
    JOIN sqlite_master ON name = table_name COLLATE NOCASE AND type = 'table'
"""


def read_geopackage(content: bytes, name: str) -> pd.DataFrame:
    """As GeoParquet is read: WKB in `geometry`, and its CRS in `attrs`."""
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            # Bytes 18 and 19 may ask for a log beside the file, which memory cannot have.
            database.deserialize(content[:18] + b"\1\1" + content[20:])
            if len(content) % database.execute("PRAGMA page_size").fetchone()[0]:
                raise sqlite3.DatabaseError("the last page is cut short")
            layers = database.execute(_LAYERS).fetchall()
            if len(layers) != 1:
                titles = in_quotes(layer[0] for layer in layers) or "none"
                raise InputError(f"{name} must have one layer, and has {titles}. Save one alone.")
            title, shape, authority, code, definition = layers[0]
            layer = '"{}"'.format(title.replace('"', '""'))
            fields = database.execute(f"PRAGMA table_info({layer})").fetchall()
            (rows,) = database.execute(f"SELECT count(*) FROM {layer}").fetchone()
            limits.check_shape(rows, len(fields), name)
            table = pd.read_sql_query(f"SELECT * FROM {layer}", database)
        shapes = table.pop(shape).map(_wkb, na_action="ignore").astype(object)
    except InputError:
        raise
    except (sqlite3.Error, pd.errors.DatabaseError, LookupError, TypeError) as error:
        raise InputError(
            f"{name} is damaged or incomplete, or is not a GeoPackage. Copy or export it again."
        ) from error
    table = table.drop(columns=[f[1] for f in fields if f[5] and f[1].lower() == "fid"])
    table = table.astype({column: "str" for column in table if table[column].dtype == object})
    table = table.assign(geometry=shapes)
    table.columns = column_names(table.columns, name)
    if str(authority).upper() == "EPSG":
        table.attrs["crs"] = f"EPSG:{code}"
    elif "undefined" not in str(definition).lower()[:40]:
        table.attrs["crs"] = definition
    return table


def _wkb(blob: bytes) -> bytes:
    """A shape follows a header of 8 bytes, and an envelope whose kind is in the header's flags."""
    return blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :]
