"""Wigner's 3j and 6j symbols for whole angular momenta, exact up to their final rounding."""

import math
from fractions import Fraction
from functools import cache
from math import factorial


@cache
def three_j(a: int, b: int, c: int, ma: int = 0, mb: int = 0) -> float:
    """Return the symbol (a b c; ma mb -ma-mb). Its alternating sum is done in exact fractions."""
    mc = -ma - mb
    if not _triangle(a, b, c) or abs(ma) > a or abs(mb) > b or abs(mc) > c:
        return 0.0
    lows, highs = (0, b - c - ma, a - c + mb), (a + b - c, a - ma, b + mb)
    total = sum(
        Fraction((-1) ** t, _factorials(t, lows, highs)) for t in range(max(lows), min(highs) + 1)
    )
    square = _delta(a, b, c) * math.prod(
        factorial(j + m) * factorial(j - m) for j, m in ((a, ma), (b, mb), (c, mc))
    )
    return (-1) ** abs(a - b - mc) * _times_root(Fraction(total), square)


@cache
def six_j(a: int, b: int, c: int, d: int, e: int, f: int) -> float:
    """Return the symbol {a b c; d e f}."""
    triads = (a, b, c), (a, e, f), (d, b, f), (d, e, c)
    if not all(_triangle(*triad) for triad in triads):
        return 0.0
    lows = tuple(sum(triad) for triad in triads)
    highs = a + b + d + e, a + c + d + f, b + c + e + f
    total = sum(
        Fraction((-1) ** t * factorial(t + 1), _factorials(t, lows, highs))
        for t in range(max(lows), min(highs) + 1)
    )
    return _times_root(Fraction(total), Fraction(math.prod(_delta(*triad) for triad in triads)))


def _triangle(a: int, b: int, c: int) -> bool:
    return abs(a - b) <= c <= a + b


def _delta(a: int, b: int, c: int) -> Fraction:
    sides = factorial(a + b - c) * factorial(a - b + c) * factorial(b + c - a)
    return Fraction(sides, factorial(a + b + c + 1))


def _factorials(t: int, lows: tuple[int, ...], highs: tuple[int, ...]) -> int:
    return math.prod(map(factorial, [t - low for low in lows] + [high - t for high in highs]))


def _times_root(factor: Fraction, square: Fraction) -> float:
    return math.sqrt(factor**2 * square) * (-1 if factor < 0 else 1)
