"""High-precision values for the tests in this folder, and the Mills ratio's polynomial.

python reference.py > reference.csv
python reference.py mills
"""

import sys
from collections.abc import Callable, Iterator
from itertools import product

import mpmath as mp  # type: ignore[import-untyped]

mp.mp.dps = 50
STEP = mp.mpf("1e-15")
Function = Callable[[mp.mpf, mp.mpf], mp.mpf]


def log_normal_tail(z: mp.mpf, _: mp.mpf) -> mp.mpf:
    return mp.log(mp.ncdf(-z)) if z > 0 else mp.log1p(-mp.ncdf(z))


def log_incomplete(a: mp.mpf, x: mp.mpf, upper: bool) -> mp.mpf:
    """ln Q(a, x) or ln P(a, x), always through the side that is not close to 1."""
    near = mp.gammainc(a, *((x, mp.inf) if x > a else (0, x)), regularized=True)
    return mp.log(near) if upper == (x > a) else mp.log1p(-near)


def log_density(w: mp.mpf, q: mp.mpf) -> mp.mpf:
    if q == 0:
        return mp.log(mp.npdf(w))
    with mp.workdps(100):
        a = q**-2
        kernel = a * (mp.log(a) + q * w - mp.exp(q * w))
        return mp.log(abs(q)) + kernel - mp.loggamma(a)


def log_tail(w: mp.mpf, q: mp.mpf) -> mp.mpf:
    if abs(q) > 0.05:
        return log_incomplete(q**-2, mp.exp(q * w) / q**2, q > 0)
    # The shape is too large for gammainc: integrate the density outwards from w.
    top, step = log_density(w, q), (1 if w >= 0 else -1) / (1 + abs(w))
    area = mp.quad(
        lambda s: mp.exp(log_density(w + step * s, q) - top),
        [0, 4, 16, 48, 200],
        method="gauss-legendre",
    )
    near = top + mp.log(area * abs(step))
    return near if w >= 0 else mp.log1p(-mp.exp(near))


def cases() -> Iterator[tuple[str, Function, float, float]]:
    for x in [1e-12, 1e-3, 0.04, 0.5, 1.2, 2.5, 7.9, 30, 1e4, 1e12]:
        yield "log_gamma", lambda x, _: mp.loggamma(x), x, 0
    for z in [-30, -8, -3, -1, -0.1, 0, 1e-9, 0.4, 1, 2, 4, 7, 12, 40, 1e3, 1e7]:
        yield "log_normal_tail", log_normal_tail, z, 0
    for a in [0.02, 0.3, 1, 2, 4.1, 9.9, 10.1, 300]:
        for x in [1e-9, 0.3, 3.99, 4.01, 0.36 * a, 0.99 * a, 1.01 * a, 2.7 * a, 1e4]:
            yield "log_gamma_tail", lambda a, x: log_incomplete(a, x, True), a, x
    sizes = [1e-6, 0.02, 0.15, 0.31, 0.32, 0.5, 1, 2, 5]
    shapes = [0.0, *sizes, *(-size for size in sizes)]
    for w, q in product([-25, -6.6, -3.1, -0.7, 0, 0.05, 0.9, 3.3, 12], shapes):
        yield "generalised_gamma_log_tail", log_tail, w, q
        if w in (-25, -3.1, 0, 0.9):
            yield "generalised_gamma_log_density", log_density, w, q


def print_table() -> None:
    print("function,first,second,value,by_first,by_second")
    for name, function, first, second in cases():
        x, y = mp.mpf(f"{first:.6g}"), mp.mpf(f"{second:.6g}")
        dx = STEP * (min(abs(x), 1) or 1)
        results = (
            function(x, y),
            (function(x + dx, y) - function(x - dx, y)) / (2 * dx),
            (function(x, y + STEP) - function(x, y - STEP)) / (2 * STEP),
        )
        cells = (f"{float(result):.14g}" for result in results)
        print(name, f"{first:.6g}", f"{second:.6g}", *cells, sep=",")


def print_mills() -> None:
    def scaled(u: mp.mpf) -> mp.mpf:
        if u == 1:
            return mp.mpf(1)
        x = 5 * (1 + u) / (1 - u)
        return (x + 5) * mp.ncdf(-x) / mp.npdf(x)

    coefficients, error = mp.chebyfit(scaled, [-1, 1], 22, error=True)
    print([float(value) for value in reversed(coefficients)])
    print("largest error", float(error), file=sys.stderr)


if __name__ == "__main__":
    print_mills() if sys.argv[1:] == ["mills"] else print_table()
