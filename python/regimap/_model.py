"""Models, from the keys of a model file or from a file."""

import os
from collections.abc import Mapping
from typing import Any, Self

from . import _core
from ._text import Path, Values, quoting, settings_of, to_toml

MODEL_FILE, SWEEP_FILE = "<model>", "<sweep>"


class Model:
    """A checked model, which never changes. The keywords are the keys of a model file.

    >>> Model(parameters={"r": 1}, states={"x": 0.1}, equations={"x": "r*x*(1 - x)"})
    """

    def __init__(self, **keys: object) -> None:
        text = to_toml(keys)
        with quoting(MODEL_FILE, text):
            self._read = _core.parse_model(MODEL_FILE, text)

    @classmethod
    def _of(cls, read: _core.Sweep) -> Self:
        model = cls.__new__(cls)
        model._read = read
        return model

    @classmethod
    def load(cls, name_or_path: Path) -> Self:
        """A built-in model by its name, or a .toml, XPPAUT or SBML file by its path."""
        return cls._of(_core.load_model(os.fspath(name_or_path)))

    @classmethod
    def parse(cls, text: str) -> Self:
        """From the text of a model file."""
        return cls._of(_core.parse_model(MODEL_FILE, text))

    @property
    def text(self) -> str:
        """The model as a model file."""
        return self._read.source.model_text

    @property
    def title(self) -> str:
        return self._read.title

    @property
    def parameters(self) -> dict[str, float]:
        """The default values."""
        return dict(zip(self._read.parameters, self._read.defaults, strict=False))

    @property
    def states(self) -> dict[str, float]:
        """The default initial values."""
        return dict(zip(self._read.states, self._read.defaults[len(self._read.parameters) :], strict=True))

    def __repr__(self) -> str:
        return f"<regimap.Model {self.title!r}: states {self.states}, parameters {self.parameters}>"

    def __getstate__(self) -> tuple[str, str, dict[str, str]]:
        source = self._read.source
        return source.model_file, source.model_text, source.tables

    def __setstate__(self, state: tuple[str, str, dict[str, str]]) -> None:
        source = _core.Source()
        source.model_file, source.model_text, source.tables = state
        self._read = _core.parse_sweep(source)


def sweep_of(model: Model | Path, keys: Mapping[str, Any], values: Values | None = None) -> _core.Sweep:
    """The sweep whose file would have `keys`, with `values` as if from --set."""
    source = _core.Source()
    read = model if isinstance(model, Model) else Model.load(model)
    source.model_file, source.model_text, source.tables = read.__getstate__()
    source.file = SWEEP_FILE
    # Without its folder, since data tables are kept under their paths from the model.
    name = "model.toml" if source.model_file == MODEL_FILE else source.model_file.rpartition("/")[2]
    source.text = to_toml({"model": name, **keys})
    source.settings = settings_of(values)
    with quoting(SWEEP_FILE, source.text):
        return _core.parse_sweep(source)
