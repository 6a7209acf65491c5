"""Writes values.csv: log-densities, tails and their derivatives to 17 digits, by mpmath.

Each row has a family, a function, the value and the arguments, the result, and its derivative in
each of those. A derivative in a whole number is left blank.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import mpmath as mp

mp.mp.dps = 60
Formula = Callable[..., Any]


# Past this many trials, or this sum of shapes, mpmath's series take too long.
LARGE = 20_000


def beta_cdf(x: Any, a: Any, b: Any) -> Any:
    if a + b < LARGE:
        return mp.betainc(a, b, 0, x, regularized=True)
    if x > a / (a + b):
        return 1 - beta_cdf(1 - x, b, a)
    # The density of the log odds, integrated outwards from x.
    with mp.workdps(70):
        start, log_beta = mp.log(x / (1 - x)), mp.log(mp.beta(a, b))
        unit = 1 / (a - (a + b) * x + mp.sqrt(a * b / (a + b)))

        def log_density(distance: Any) -> Any:
            log_odds = start - unit * distance
            return a * log_odds - (a + b) * mp.log1p(mp.exp(log_odds)) - log_beta

        top = log_density(0)
        ends = [0, 2, 5, 10, 20, 50, 120, 400]
        area = mp.quad(lambda distance: mp.exp(log_density(distance) - top), ends)
        return mp.exp(top) * unit * area


def below(shape: Any, x: Any) -> Any:
    return mp.gammainc(shape, 0, x, regularized=True)


def above(shape: Any, x: Any) -> Any:
    return mp.gammainc(shape, x, mp.inf, regularized=True)


def student_tail(z: Any, df: Any) -> Any:
    if abs(z) < 1:
        return (1 - mp.sign(z) * beta_cdf(z * z / (df + z * z), 0.5, df / 2)) / 2
    outer = beta_cdf(df / (df + z * z), df / 2, 0.5) / 2
    return outer if z > 0 else 1 - outer


def binomial(k: Any, n: Any, p: Any) -> Any:
    return mp.binomial(n, k) * p**k * (1 - p) ** (n - k)


def negative_binomial(k: Any, mean: Any, shape: Any) -> Any:
    return (
        mp.binomial(k + shape - 1, k)
        * (mean / shape) ** k
        / (1 + mean / shape) ** (k + shape)
    )


def symmetric(density: Formula, tail: Formula) -> list[Formula]:
    """The density, lower tail and upper tail, with location and scale as the last arguments."""
    return [
        lambda x, *a: density((x - a[-2]) / a[-1], *a[:-2]) / a[-1],
        lambda x, *a: tail((a[-2] - x) / a[-1], *a[:-2]),
        lambda x, *a: tail((x - a[-2]) / a[-1], *a[:-2]),
    ]


def linked(formulas: list[Formula], link: Formula) -> list[Formula]:
    return [lambda *a, f=f: f(*a[:-1], link(a[-1])) for f in formulas]


BERNOULLI: list[Formula] = [
    lambda k, p: binomial(k, 1, p),
    lambda _, p: 1 - p,
    lambda _, p: p,
]
BINOMIAL: list[Formula] = [
    binomial,
    lambda k, n, p: beta_cdf(1 - p, n - k, k + 1),
    lambda k, n, p: beta_cdf(p, k + 1, n - k),
]
POISSON: list[Formula] = [
    lambda k, m: m**k * mp.exp(-m) / mp.factorial(k),
    lambda k, m: above(k + 1, m),
    lambda k, m: below(k + 1, m),
]
# Standard deviations from the mean, on either side of where the method changes.
SCORES = (-9, -3.1, -2.9, -0.01, 1.2, 6)
COUNTED = ("beta", "binomial", "negative_binomial")
CENTRED = [(x, 1, 2) for x in (-60, -3, 1, 1.3, 7, 70)]

# Each family's formulas, its points, and how many of a point's first numbers are whole.
FAMILIES: dict[str, tuple[list[Formula], Sequence[tuple[float, ...]], int]] = {
    "normal": (symmetric(mp.npdf, lambda z: mp.ncdf(-z)), CENTRED, 0),
    "cauchy": (
        symmetric(lambda z: 1 / mp.pi / (1 + z * z), lambda z: mp.atan2(1, z) / mp.pi),
        [*CENTRED, (1e12, 0, 1), (-1e12, 0, 1)],
        0,
    ),
    "logistic": (
        symmetric(lambda z: mp.sigmoid(z) * mp.sigmoid(-z), lambda z: mp.sigmoid(-z)),
        CENTRED,
        0,
    ),
    "laplace": (
        symmetric(
            lambda z: mp.exp(-abs(z)) / 2,
            lambda z: mp.exp(-z) / 2 if z > 0 else 1 - mp.exp(z) / 2,
        ),
        [point for point in CENTRED if point[0] != 1],
        0,
    ),
    "student_t": (
        symmetric(
            lambda z, df: (
                (1 + z * z / df) ** (-(df + 1) / 2) / mp.sqrt(df) / mp.beta(df / 2, 0.5)
            ),
            student_tail,
        ),
        [(x, df, 1, 2) for df in (0.7, 4, 5000) for x in (-25, 1.000001, 1.01, 4.5, 30)]
        + [(1e9, 3, 0, 1)],
        0,
    ),
    "log_normal": (
        [
            lambda x, m, s: mp.npdf(mp.log(x), m, s) / x,
            lambda x, m, s: mp.ncdf(mp.log(x), m, s),
            lambda x, m, s: mp.ncdf(-mp.log(x), -m, s),
        ],
        [(x, 0.5, 0.7) for x in (1e-6, 0.4, 3, 1e6)],
        0,
    ),
    "exponential": (
        [
            lambda x, r: r * mp.exp(-r * x),
            lambda x, r: -mp.expm1(-r * x),
            lambda x, r: mp.exp(-r * x),
        ],
        [(x, 2) for x in (1e-14, 0.3, 20, 900)],
        0,
    ),
    "gamma": (
        [
            lambda x, a, r: r**a * x ** (a - 1) * mp.exp(-r * x) / mp.gamma(a),
            lambda x, a, r: below(a, r * x),
            lambda x, a, r: above(a, r * x),
        ],
        [(x, a, 2) for a in (0.2, 1, 7.5, 300) for x in (1e-9, 3, 160, 2000)],
        0,
    ),
    "inverse_gamma": (
        [
            lambda x, a, s: s**a * x ** (-a - 1) * mp.exp(-s / x) / mp.gamma(a),
            lambda x, a, s: above(a, s / x),
            lambda x, a, s: below(a, s / x),
        ],
        [(x, a, 2) for a in (0.5, 12) for x in (1e-3, 0.2, 1e8)],
        0,
    ),
    "weibull": (
        [
            lambda x, k, s: k / s * (x / s) ** (k - 1) * mp.exp(-((x / s) ** k)),
            lambda x, k, s: -mp.expm1(-((x / s) ** k)),
            lambda x, k, s: mp.exp(-((x / s) ** k)),
        ],
        [(x, k, 2) for k in (0.6, 1, 9) for x in (1e-40, 1.5, 2.5, 300)],
        0,
    ),
    "beta": (
        [
            lambda x, a, b: x ** (a - 1) * (1 - x) ** (b - 1) / mp.beta(a, b),
            beta_cdf,
            lambda x, a, b: beta_cdf(1 - x, b, a),
        ],
        [
            (x, *shapes)
            for shapes in ((0.3, 0.6), (1, 1), (2.5, 40), (800, 900))
            for x in (2**-40, 0.06, 0.47, 1 - 2**-30)
        ]
        + [
            (a / (a + b) + score * (a * b / (a + b) ** 3) ** 0.5, a, b)
            for a, b in ((150, 180), (3e5, 1e5), (1e9, 1e9))
            for score in SCORES
        ],
        0,
    ),
    "uniform": (
        [
            lambda _, a, b: 1 / (b - a),
            lambda x, a, b: (x - a) / (b - a),
            lambda x, a, b: (b - x) / (b - a),
        ],
        [(0.5, -1, 3)],
        0,
    ),
    "bernoulli": (BERNOULLI, [(0, 1e-12), (0, 0.8)], 1),
    "bernoulli_logit": (
        linked(BERNOULLI, mp.sigmoid),
        [(0, -60), (0, 0.3), (0, 50)],
        1,
    ),
    "binomial": (
        BINOMIAL,
        [(k, 200, p) for p in (1e-6, 0.3) for k in (0, 3, 61, 199)]
        + [
            (round(n * p + score * (n * p * (1 - p)) ** 0.5), n, p)
            for n, p in ((700_000, 0.5), (10**9, 0.3), (10**9, 1e-7))
            for score in SCORES
        ]
        + [(k, 10**9, 2e-9) for k in (0, 2, 30)],
        2,
    ),
    "binomial_logit": (
        linked(BINOMIAL, mp.sigmoid),
        [(k, 30, odds) for odds in (-40, 0.4, 25) for k in (0, 17, 29)],
        2,
    ),
    "poisson": (POISSON, [(k, m) for m in (1e-5, 4.5, 900) for k in (0, 4, 930)], 1),
    "poisson_log": (
        linked(POISSON, mp.exp),
        [(k, m) for m in (-30, 2) for k in (0, 80)],
        1,
    ),
    "negative_binomial": (
        [
            negative_binomial,
            lambda k, m, s: beta_cdf(s / (m + s), s, k + 1),
            lambda k, m, s: beta_cdf(m / (m + s), k + 1, s),
        ],
        [(k, 6, s) for s in (0.2, 3, 1e4) for k in (0, 5, 400)]
        + [
            (round(m + score * (m + m * m / s) ** 0.5), m, s)
            for m, s in ((1e9, 200), (1e9, 1e8))
            for score in SCORES
        ]
        + [(k, 1e9, 2.5) for k in (10**7, 10**9)],
        1,
    ),
}


def main() -> None:
    lines = []
    for name, (formulas, points, whole) in FAMILIES.items():
        for kind, formula in zip(("density", "cdf", "survival"), formulas, strict=True):
            for point in points:
                # A log-density is a sum of terms as large as the counts, and is rounded as they are.
                if kind == "density" and name in COUNTED and max(point) > 1e6:
                    continue
                # Logarithms of chances near 1 need the digits of the other tail.
                with mp.workdps(400):
                    exact = [mp.mpf(number) for number in point]
                    value = mp.log(formula(*exact))
                    slopes = [""] * whole
                    for at in range(whole, len(point)):
                        step = abs(exact[at] or 1) * mp.mpf(10) ** -30
                        up, down = (
                            mp.log(
                                formula(*exact[:at], exact[at] + move, *exact[at + 1 :])
                            )
                            for move in (step, -step)
                        )
                        slopes.append(repr(float((up - down) / (2 * step))))
                numbers = " ".join(map(repr, point))
                lines.append(
                    f"{name},{kind},{numbers},{float(value)!r},{';'.join(slopes)}\n"
                )
    Path(__file__).with_suffix(".csv").write_text("".join(lines))


if __name__ == "__main__":
    main()
