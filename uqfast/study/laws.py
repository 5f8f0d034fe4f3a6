"""What a study says of an uncertain number: an interval, or a distribution with interval keys."""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from uqfast.errors import InputError
from uqfast.study.fields import (
    NonNegative,
    Number,
    Table,
    Text,
    choose,
    number,
    one_out_of,
    shown,
)
from uqfast.study.files import Files
from uqfast.study.rows import ColumnChoice, Rows, read_measurements
from uqfast.uncertainty.distributions import Frozen
from uqfast.uncertainty.family import NAMED_LAWS, Family, Range
from uqfast.uncertainty.interval import Interval
from uqfast.uncertainty.pbox.box import PBox
from uqfast.uncertainty.pbox.families import FreeFamily


class _CentredInterval(Table):
    mid: Number
    radius: NonNegative = 0.0
    spread: NonNegative = 0.0


def _range(raw: Any) -> Range:
    if isinstance(raw, Interval):
        return number(raw.lower), number(raw.upper)
    if isinstance(raw, dict):
        table = _CentredInterval.model_validate(raw)
        table.one_of("radius", "spread")
        radius = table.radius + table.spread * abs(table.mid)
        return number(table.mid - radius), number(table.mid + radius)
    if not isinstance(raw, list):
        return number(raw), number(raw)
    if len(raw) != 2:
        raise InputError(f"an interval is [lower, upper], not {shown(raw)}")
    lower, upper = map(number, raw)
    if lower > upper:
        raise InputError(f"the interval {raw} is reversed; write [{raw[1]}, {raw[0]}]")
    return lower, upper


def _limit(raw: Any) -> Range:
    """A range, or an infinity for no limit."""
    if isinstance(raw, float) and math.isinf(raw):
        return raw, raw
    return _range(raw)


_Range = Annotated[Range | None, PlainValidator(_range)]
_Limit = Annotated[Range | None, PlainValidator(_limit)]


class _NamedLawTable(Table):
    distribution: Annotated[str, one_out_of("distribution", NAMED_LAWS)]
    mean: _Range = None
    std: _Range = None
    half_width: _Range = None
    lower: _Limit = None
    upper: _Limit = None

    def family(self) -> Family:
        keys = self.model_fields_set - {"distribution"}
        return Family.named(self.distribution, {key: getattr(self, key) for key in keys})


class _PBoxTable(Table):
    distribution: Text
    lower: tuple[Number, ...] = ()
    upper: tuple[Number, ...] = ()
    min: Number = -math.inf
    max: Number = math.inf
    mean: _Range = None
    std: _Range = None
    data: Rows = ""
    column: ColumnChoice = None
    confidence: Number = 0.95
    focal: tuple[_Range, ...] = ()
    masses: tuple[Number, ...] = ()

    def family(self, files: Files) -> Family:
        def takes(*keys: str, optional: tuple[str, ...] = ()) -> bool:
            if not self.given(*keys):
                return False
            context = f"a p-box from {keys[0]!r}"
            self.require(*keys, context=context)
            self.forbid(
                *self.model_fields_set - {"distribution", *keys, *optional}, context=context
            )
            return True

        if takes("lower", "upper"):
            return FreeFamily.of(partial(_as_it_is, PBox(self.lower, self.upper)))
        if takes("focal", "masses"):
            return FreeFamily.of(partial(_without_tail, PBox.from_focal, self.focal, self.masses))
        limits: dict[str, Any] = {"min": self.min, "max": self.max}
        if takes("data", optional=("column", "confidence", *limits)):
            values = read_measurements(self.data, self.column, files)
            return FreeFamily.of(
                partial(_without_tail, partial(PBox.from_data, **limits), values, self.confidence)
            )
        self.forbid("column", "confidence", context="a p-box without 'data'")
        return FreeFamily.of(partial(PBox.from_moments, mean=self.mean, std=self.std, **limits))


def _as_it_is(box: PBox, **_: float) -> PBox:
    return box


def _without_tail(
    make: Callable[..., PBox], *evidence: Any, focal_elements: int, tail: float
) -> PBox:
    return make(*evidence, focal_elements=focal_elements)


_OTHER_LAWS = {"pbox": _PBoxTable}


def _law(raw: Any, info: ValidationInfo) -> Family:
    if isinstance(raw, PBox):
        return FreeFamily.of(partial(_as_it_is, raw))
    if is_frozen_distribution(raw):
        return Family.precise(Frozen(raw))
    if isinstance(raw, dict) and "distribution" in raw:
        name = choose("distribution", raw["distribution"], [*NAMED_LAWS, *_OTHER_LAWS])
        if name in _OTHER_LAWS:
            assert info.context is not None
            return _OTHER_LAWS[name].model_validate(raw).family(info.context)
        return _NamedLawTable.model_validate(raw).family()
    if isinstance(raw, dict) and raw.keys().isdisjoint(_CentredInterval.model_fields):
        raise InputError("give a 'distribution', or an interval's 'mid'")
    if type(raw).__module__.startswith("scipy.stats"):
        raise InputError(
            "a SciPy law must be continuous and frozen, such as scipy.stats.norm(0, 0.1)"
        )
    return Family.interval(*_range(raw))


def is_frozen_distribution(raw: Any) -> bool:
    """Whether `raw` is a continuous distribution of scipy.stats with its arguments fixed."""
    return all(hasattr(raw, name) for name in ("dist", "args", "kwds", "pdf", "ppf"))


Law = Annotated[Family | None, PlainValidator(_law)]
