"""What to do about a result file that is already there."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from uqfast.campaign.store.layout import Header, State
from uqfast.campaign.store.reader import read
from uqfast.campaign.store.writer import Writer
from uqfast.errors import InputError, listed, writing

_OTHERWISE = "pass --overwrite to replace it, or -o to write elsewhere"


def open_for_run(path: Path, header: Header, resume: bool, overwrite: bool) -> Writer | None:
    """A writer for the work that remains, or None if the file already has all the results."""
    with writing(path):
        is_folder = path.is_dir()
    if is_folder:
        raise InputError(f"{path}: that is a folder; name the result file itself")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: results can be written to a regular file only")
    if overwrite or not path.exists():
        return Writer.create(path, header, replace=overwrite)
    try:
        contents = read(path)
    except InputError as error:
        raise InputError(f"{error}; {_OTHERWISE}") from None
    if contents.header.fingerprint != header.fingerprint:
        raise InputError(
            f"{path}: it holds another study ({differences(contents.header, header)}); {_OTHERWISE}"
        )
    if contents.header.shard != header.shard:
        raise InputError(
            f"{path}: it holds {_part(contents.header)}, not {_part(header)}; each needs a file"
        )
    if all(state == State.DONE for state in contents.states):
        return None
    if not resume:
        Writer.require_no_other(path)
        raise InputError(
            f"{path}: it holds an unfinished run of this study; pass --resume to continue it, "
            "or --overwrite to start again"
        )
    if not is_same_plan(contents.header, header):
        raise InputError(
            f"{path}: uqfast {contents.header.versions['uqfast']} began it, and this one may "
            "divide the work differently; finish it with that installation, or pass --overwrite"
        )
    return Writer.reopen(path)


def is_same_plan(old: Header, new: Header) -> bool:
    """Whether they divide the work alike, be they shards or not."""

    def division(of: Header) -> list[Any]:
        return [(task.items, task.rows, task.arrays, task.solver) for task in of.tasks]

    return old.versions["uqfast"] == new.versions["uqfast"] and division(old) == division(new)


def _part(header: Header) -> str:
    return f"shard {header.shard}" if header.shard else "the whole run"


def differences(old: Header, new: Header) -> str:
    """Name the keys and the input files in which two studies differ."""
    keys = list(_differing_keys(json.loads(old.study), json.loads(new.study), ""))
    files = [name for name, digest in old.inputs.items() if new.inputs.get(name) != digest]
    found = keys + [f"the content of {name}" for name in files]
    return f"it differs in {listed(found or ['the order of its keys'])}"


def _differing_keys(old: Any, new: Any, place: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            yield from _differing_keys(old.get(key), new.get(key), f"{place}.{key}".lstrip("."))
    elif old != new:
        yield place
