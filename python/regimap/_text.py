"""Python values as the TOML that the program reads, so that one reader checks them and every result can be rerun."""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import tomli_w

from ._core import InputError

Path: TypeAlias = str | os.PathLike[str]
Values: TypeAlias = Mapping[str, float | str]
"""By name: numbers, or formulas."""


def plain(value: object, key: str = "") -> object:
    """The value in the types that TOML has. Entries that are None are left out."""
    if hasattr(value, "__array__"):
        value = value.__array__().tolist()
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(name): plain(item, str(name)) for name, item in value.items() if item is not None}
    if isinstance(value, Iterable):
        return [plain(item, key) for item in value]
    raise TypeError(f"{key}: expected numbers, or a formula as a string, but got {type(value).__name__}")


def to_toml(keys: Mapping[str, Any]) -> str:
    return tomli_w.dumps({key: plain(value, key) for key, value in keys.items() if value is not None})


def settings_of(values: Values | None) -> list[str]:
    """As for --set."""
    return [f"{name}={plain(value, name)}" for name, value in (values or {}).items()]


@contextlib.contextmanager
def quoting(file: str, text: str) -> Iterator[None]:
    """The user has never seen `text`, so an error in it quotes the line in place of giving its number."""
    try:
        yield
    except InputError as error:
        found = re.match(rf"{re.escape(file)}:(\d+): ", str(error))
        if found is None:
            raise
        line = "".join(text.split("\n")[int(found[1]) - 1 : int(found[1])]).strip()
        raise InputError(f"{str(error)[found.end() :]}\n    in: {line[:200]}") from None
