import math
import operator
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from uqfast import InputError, Interval

intervals = st.lists(st.floats(-1e100, 1e100), min_size=2, max_size=2).map(
    lambda e: Interval(*sorted(e))
)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
@given(left=intervals, right=intervals)
def test_arithmetic_is_the_narrowest_enclosure(operation, left, right):
    assume(operation is not operator.truediv or 0 not in right)
    exact = [
        operation(Fraction(a), Fraction(b))
        for a in (left.lower, left.upper)
        for b in (right.lower, right.upper)
    ]
    found = operation(left, right)
    assert found.lower <= min(exact) < math.nextafter(found.lower, math.inf)
    assert found.upper >= max(exact) > math.nextafter(found.upper, -math.inf)


@given(x=st.floats(1e-5, 500))
def test_functions_enclose_high_precision_values(x):
    with localcontext(prec=200):
        d, point = Decimal(x), Interval(x)
        pairs = [(d.exp(), point.exp()), (d.ln(), point.log()), (d.sqrt(), point.sqrt())]
        pairs += [(d.sqrt() ** 3, point**1.5), (1 / Fraction(x) ** 3, point**-3)]
    for exact, found in pairs:
        assert exact in found
        assert found.width <= 2 * math.ulp(found.upper)


def test_known_results():
    assert Interval(-1, 2) * Interval(-3, 1) == Interval(-6, 3)
    assert Interval(-1, 2) ** 2 == Interval(0, 4)
    assert Interval(-2, 1) ** 3 == Interval(-8, 1)
    assert abs(Interval(-3, 1)) == Interval(0, 3)
    assert np.float64(1) - Interval(1, 3) == Interval(-2, 0)
    assert 1 / Interval(2, math.inf) == Interval(0, 0.5)
    assert 0 * Interval(-math.inf, 1) == Interval(0)
    assert Interval(1e308) * 10 == Interval(np.finfo(float).max, math.inf)
    assert Interval(-1e4, 1e4).exp() == Interval(0, math.inf)
    assert Fraction(1, 10) in Interval(Decimal("0.1"))
    assert Fraction(1, 10) not in Interval(0.1)
    assert (Interval(0, 2) & Interval(1, 3), Interval(0, 1) | Interval(4)) == (
        Interval(1, 2),
        Interval(0, 4),
    )
    assert (Interval(1, 4).mid, Interval(1, 4).width) == (2.5, 3)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Interval(2, 1), "reversed"),
        (lambda: Interval(math.nan, 1), "must be numbers"),
        (lambda: 1 / Interval(-1, 1), "holds zero"),
        (lambda: Interval(0, 1).log(), "no logarithm"),
        (lambda: Interval(-1, 1) ** 0.5, "below zero"),
        (lambda: Interval(0, 1) & Interval(2, 3), "no number in common"),
    ],
)
def test_errors(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
