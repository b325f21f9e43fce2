"""Result files as datasets whose values are read when they are used."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from . import _core
from ._text import Path

# How netCDF marks a dataset that only gives a dimension its length.
BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
BOOKKEEPING = {"CLASS", "NAME", "coordinates"}


class StoredArray(BackendArray):  # type: ignore[misc]
    def __init__(self, file: _core.ResultFile, name: str, shape: list[int], dtype: str) -> None:
        self.file, self.name, self.shape, self.dtype = file, name, tuple(shape), np.dtype(dtype)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> object:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self.read)

    def read(self, key: tuple[int | slice, ...]) -> NDArray[Any]:
        chosen = [range(size)[part] for size, part in zip(self.shape, key, strict=True)]
        shape = [len(part) for part in chosen if isinstance(part, range)]
        if 0 in shape:
            return np.empty(shape, self.dtype)
        runs = [part if isinstance(part, range) else range(part, part + 1) for part in chosen]
        values = self.file.read(self.name, [r.start for r in runs], [len(r) for r in runs], [r.step for r in runs])
        return values.astype(self.dtype, copy=False).reshape(shape)

    def __deepcopy__(self, memo: object) -> "StoredArray":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the values, since the file may have no name any more."""
        return indexing.NumpyIndexingAdapter, (self.read((slice(None),) * len(self.shape)),)


def attributes_of(stored: Mapping[str, str | tuple[list[float], str]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in stored.items():
        if name in BOOKKEEPING or name.startswith("_"):
            continue
        if isinstance(value, str):
            found[name] = value
        else:
            numbers = np.array(value[0]).astype(value[1])
            found[name] = numbers[0] if numbers.size == 1 else numbers
    return found


class Closer:
    """Closes a file with its dataset. A copy of the dataset in another process has nothing to close."""

    def __init__(self, file: _core.ResultFile | None = None) -> None:
        self.file = file

    def __call__(self) -> None:
        if self.file is not None:
            self.file.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return Closer, ()


class ResultBackend(BackendEntrypoint):  # type: ignore[misc]
    def open_dataset(self, filename_or_obj: str, *, drop_variables: object = None) -> xr.Dataset:
        file = _core.ResultFile(filename_or_obj)
        variables, coordinates = {}, set()
        for name, (dimensions, shape, dtype, stored) in file.datasets().items():
            if str(stored.get("NAME")).startswith(BARE_DIMENSION):
                continue
            values = indexing.LazilyIndexedArray(StoredArray(file, name, shape, dtype))
            variables[name] = xr.Variable(dimensions, values, attributes_of(stored))
            coordinates.update(str(stored.get("coordinates", "")).split())
        dataset = xr.Dataset(variables, attrs=attributes_of(file.attributes(""))).set_coords(sorted(coordinates))
        dataset.set_close(Closer(file))
        return dataset


def open_result(path: Path) -> xr.Dataset:
    """A map or a diagram that `run` or `continue` wrote. Values are read when they are used."""
    return xr.open_dataset(os.fspath(path), engine=ResultBackend)


def meanings(codes: xr.DataArray) -> list[str]:
    """The word of each code, from 0."""
    return str(codes.attrs.get("flag_meanings", "")).split()


def labels(codes: xr.DataArray) -> xr.DataArray:
    """The codes of a field such as `outcome`, as words. A masked cell has an empty word."""
    words = meanings(codes)
    if not words:
        raise _core.InputError(f"'{codes.name}' holds no labels: it has no attribute flag_meanings")
    values = np.nan_to_num(codes.values, nan=len(words)).astype(np.intp)
    return xr.DataArray(np.array([*words, ""])[values], codes.coords, codes.dims, codes.name)


def sweep_behind(result: xr.Dataset) -> _core.Sweep:
    """From the texts that every result carries."""
    attributes = result.attrs
    if "model" not in attributes or "sweep" not in attributes:
        raise _core.InputError("this dataset has lost the attributes `model` and `sweep` that regimap gave it")
    source = _core.Source()
    source.file, source.text = attributes["sweep_file"], attributes["sweep"]
    source.model_file, source.model_text = attributes["model_file"], attributes["model"]
    source.settings = attributes["settings"].splitlines()
    tables = [key for key in attributes if key.startswith("table_") and f"{key}_file" in attributes]
    source.tables = {attributes[f"{key}_file"]: attributes[key] for key in tables}
    return _core.parse_sweep(source)
