"""Wigner's 3j and 6j symbols for whole angular momenta, exact up to their final rounding."""

import math
from functools import cache
from math import factorial


@cache
def three_j(a: int, b: int, c: int, ma: int = 0, mb: int = 0) -> float:
    """Return the symbol (a b c; ma mb -ma-mb)."""
    mc = -ma - mb
    if not _triangle(a, b, c) or abs(ma) > a or abs(mb) > b or abs(mc) > c:
        return 0.0
    lows, highs = (0, b - c - ma, a - c + mb), (a + b - c, a - ma, b + mb)
    total = sum((-1) ** t * _multinomial(t, lows, highs) for t in range(max(lows), min(highs) + 1))
    above = _sides(a, b, c) * math.prod(
        factorial(j + m) * factorial(j - m) for j, m in ((a, ma), (b, mb), (c, mc))
    )
    below = factorial(a + b + c + 1) * factorial(a + b + c) ** 2
    return (-1) ** abs(a - b - mc) * _times_root(total, above, below)


@cache
def six_j(a: int, b: int, c: int, d: int, e: int, f: int) -> float:
    """Return the symbol {a b c; d e f}."""
    triads = (a, b, c), (a, e, f), (d, b, f), (d, e, c)
    if not all(_triangle(*triad) for triad in triads):
        return 0.0
    lows = tuple(map(sum, triads))
    highs = a + b + d + e, a + c + d + f, b + c + e + f
    total = sum(
        (-1) ** t * (t + 1) * _multinomial(t, lows, highs) for t in range(max(lows), min(highs) + 1)
    )
    above = math.prod(_sides(*triad) for triad in triads)
    return _times_root(total, above, math.prod(factorial(low + 1) for low in lows))


def _triangle(a: int, b: int, c: int) -> bool:
    return abs(a - b) <= c <= a + b


def _sides(a: int, b: int, c: int) -> int:
    return factorial(a + b - c) * factorial(a - b + c) * factorial(b + c - a)


def _multinomial(t: int, lows: tuple[int, ...], highs: tuple[int, ...]) -> int:
    """Each term of Racah's sums is a multiple of this, so they need only whole numbers."""
    parts = [t - low for low in lows] + [high - t for high in highs]
    return factorial(sum(parts)) // math.prod(map(factorial, parts))


def _times_root(factor: int, above: int, below: int) -> float:
    """Return factor × √(above/below). Python rounds a quotient of whole numbers only once."""
    return math.sqrt(factor**2 * above / below) * (-1 if factor < 0 else 1)
