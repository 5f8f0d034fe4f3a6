"""What a study says of an uncertain number: an interval, or a distribution with interval keys."""

import math
from typing import Annotated, Any

from pydantic import PlainValidator

from uqfast.errors import InputError
from uqfast.study.fields import (
    NonNegative,
    Number,
    Table,
    number,
    one_out_of,
    shown,
)
from uqfast.uncertainty.distributions import Frozen
from uqfast.uncertainty.family import NAMED_LAWS, Family, Range
from uqfast.uncertainty.interval import Interval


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


def _law(raw: Any) -> Family:
    if is_frozen_distribution(raw):
        return Family.precise(Frozen(raw))
    if isinstance(raw, dict) and (
        "distribution" in raw or raw.keys().isdisjoint(_CentredInterval.model_fields)
    ):
        return _NamedLawTable.model_validate(raw).family()
    if type(raw).__module__.startswith("scipy.stats"):
        raise InputError(
            "a SciPy law must be continuous and frozen, such as scipy.stats.norm(0, 0.1)"
        )
    return Family.interval(*_range(raw))


def is_frozen_distribution(raw: Any) -> bool:
    """Whether `raw` is a continuous distribution of scipy.stats with its arguments fixed."""
    return all(hasattr(raw, name) for name in ("dist", "args", "kwds", "pdf", "ppf"))


Law = Annotated[Family | None, PlainValidator(_law)]
