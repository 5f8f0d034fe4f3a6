"""The bundled studies."""

from pathlib import Path

from uqfast.errors import InputError, unknown

PREFIX = "example:"
_FOLDER = Path(__file__).parent


def names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def path(name: str) -> Path:
    if name not in names():
        raise InputError(unknown("example", name, names()))
    return _FOLDER / f"{name}.toml"


def data_path(name: str) -> Path:
    known = sorted(path.name for path in _FOLDER.glob("*.csv"))
    if name not in known:
        raise InputError(unknown("bundled table", name, known))
    return _FOLDER / name
