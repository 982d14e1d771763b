"""The variables of a NetCDF file: the classic formats through SciPy, and NetCDF-4 through h5py."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from zicore.errors import InputError
from zicore.weather.quantities import check_block
from zicore.weather.unpacking import Unpacked

_LINKS = ("DIMENSION_LIST", "REFERENCE_LIST")
_OF_FILE = ("history", "time_coverage_start", "time_coverage_end")
# SciPy lets an attribute overwrite its own of the same name, as gridMET's `dimensions` does.
_SCIPYS_OWN = ("dimensions", "data", "variables", "typecode", "mode", "fp", "filename")
_BARE_DIMENSION = "This is a netCDF dimension but not"


@dataclass(frozen=True, eq=False)
class Variable:
    """A variable as stored. `name` has the variable's group in it, if it is in one."""

    file: Unpacked
    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    attributes: dict[str, Any]
    file_attributes: dict[str, Any]

    def text(self, attribute: str) -> str:
        """An attribute as text, which is blank if there is none."""
        return str(self.attributes.get(attribute, "")).strip()

    @property
    def leaf(self) -> str:
        """Its name without its group."""
        return self.name.rpartition("/")[2]

    @property
    def size(self) -> int:
        """How many numbers it has."""
        return math.prod(self.shape or ())

    def read(self, index: Any = ()) -> np.ndarray:
        """The stored numbers at an index."""
        with _opened(self.file) as opened:
            if self.file.format == "HDF5":
                return np.asarray(opened[self.name][index])
            return np.array(opened.variables[self.name].data[index])


@contextmanager
def _opened(file: Unpacked) -> Iterator[Any]:
    try:
        if file.format == "HDF5":
            import h5py

            with h5py.File(file.path, locking=False) as opened:
                yield opened
        else:
            from scipy.io import netcdf_file

            class Classic(netcdf_file):
                def _read_att_array(self) -> dict[str, Any]:
                    stated = super()._read_att_array()
                    return {key: stated[key] for key in stated if key not in _SCIPYS_OWN}

            with Classic(file.path) as opened:
                yield opened
    except InputError:
        raise
    except (OSError, ValueError, TypeError, LookupError, RuntimeError) as error:
        raise InputError(
            f"{file.name} is damaged or cut short, or is a kind of NetCDF that cannot be read. "
            "Download it again, or save it as NetCDF-4."
        ) from error


def read_variables(file: Unpacked) -> list[Variable]:
    """Every variable. One that is not numeric is given no dimensions."""
    with _opened(file) as opened:
        variables = _in_hdf5(opened, file.name) if file.format == "HDF5" else _in_classic(opened)
        stated = opened.attrs if file.format == "HDF5" else opened._attributes
        common = {key: _plain(stated[key]) for key in _OF_FILE if key in stated}
        return [
            Variable(
                file,
                name,
                dimensions if is_numeric else (),
                shape,
                {key: _plain(value) for key, value in attributes.items()},
                common,
            )
            for name, dimensions, shape, is_numeric, attributes in variables
        ]


def _in_classic(opened: Any) -> Iterator[tuple]:
    for name, variable in opened.variables.items():
        yield (
            name,
            variable.dimensions,
            variable.shape,
            variable.typecode() != "c",
            variable._attributes,
        )


def _in_hdf5(opened: Any, file: str) -> Iterator[tuple]:
    """HDF5 has three ways to keep a variable in another file, and all are refused."""
    import h5py

    links: dict[str, Any] = {}
    opened.visititems_links(links.__setitem__)
    stored = {name: opened[name] for name, link in links.items() if isinstance(link, h5py.HardLink)}
    arrays = {name: each for name, each in stored.items() if isinstance(each, h5py.Dataset)}
    if any(isinstance(link, h5py.ExternalLink) for link in links.values()) or any(
        each.external or each.is_virtual for each in arrays.values()
    ):
        raise InputError(
            f"{file} keeps some of its data in other files, which are not opened. Save it as one "
            "NetCDF file."
        )
    for name, array in arrays.items():
        check_block(math.prod(array.chunks or ()) * array.dtype.itemsize, file)
        attributes = {key: array.attrs[key] for key in array.attrs if key not in _LINKS}
        if not str(_plain(attributes.get("NAME", ""))).startswith(_BARE_DIMENSION):
            axis_name = name if array.is_scale and array.ndim == 1 else None
            dimensions = tuple(
                axis[0].name.lstrip("/") if len(axis) else axis_name or f"of {size}"
                for axis, size in zip(array.dims, array.shape or (), strict=True)
            )
            yield name, dimensions, array.shape, array.dtype.kind in "iuf", attributes


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.ravel()[0]
    return value.decode(errors="replace") if isinstance(value, bytes) else value
