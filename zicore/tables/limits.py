"""The sizes past which input is refused, so that a mistake fails at once and not out of memory."""

from zicore.errors import InputError

MAX_UPLOAD_BYTES = 1024**3
MAX_UNPACKED_BYTES = 4 * 1024**3
MAX_ROWS = 200_000_000
MAX_COLUMNS = 2_000
MAX_TABLE_FILES = 20_000
MAX_SHEET_CELLS = 20_000_000
MAX_GRID_CELLS = 2_000_000


def size_text(size: float) -> str:
    """A number of bytes, for people."""
    return f"{size / 1024**3:.3g} GB" if size >= 1024**3 else f"{size / 1024**2:.4g} MB"


def check_upload(size: int, name: str) -> None:
    """Refuse a file that is too large to come through the browser."""
    if size > MAX_UPLOAD_BYTES:
        raise InputError(
            f"{name} is {size_text(size)}, and the limit for an upload is "
            f"{size_text(MAX_UPLOAD_BYTES)}. Save it as Parquet, or put the tables in a folder "
            "and run: zicore app FOLDER"
        )


def check_unpacked(size: int, name: str) -> None:
    """Refuse an archive, a workbook or a text file that is too large to hold in memory."""
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} holds more than the limit of {size_text(MAX_UNPACKED_BYTES)} when unpacked. "
            "Save the tables as Parquet files in a folder, or keep fewer rows."
        )


def check_files(files: int, kind: str) -> None:
    """Refuse a table that comes in too many parts."""
    if files > MAX_TABLE_FILES:
        raise InputError(
            f"There are {files:,} files of {kind}, and the limit is {MAX_TABLE_FILES:,}. Check "
            "the path, or join the files."
        )


def check_shape(rows: int, columns: int, name: str) -> None:
    """Refuse a table with too many rows or columns."""
    if rows > MAX_ROWS:
        raise InputError(
            f"{name} has {rows:,} rows, and the limit is {MAX_ROWS:,}. Keep a shorter period "
            "or a smaller area."
        )
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{name} has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. Keep only the "
            "columns that the model needs."
        )
