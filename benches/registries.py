"""Simulated cancer sites of a given size and prognosis, for the robustness benchmark."""

import csv
import math
import random
from dataclasses import dataclass
from pathlib import Path

FOLLOW_UP = 10.0
MAP_SIDE = 6
# Gompertz mortality: the yearly rate at age 0, and its growth with each year of age.
RATE_AT_BIRTH = 3e-5
AGEING = 0.095
# The excess hazard falls over follow-up, as a Weibull's of this shape.
SHAPE = 0.7


def write_csv(path: Path, header: str, rows: list[tuple[object, ...]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(), *rows])


def write_life_table(path: Path) -> None:
    rates = [(age, RATE_AT_BIRTH * math.exp(AGEING * (age + 0.5))) for age in range(111)]
    write_csv(path, "age rate", list(rates))


def write_map(path: Path) -> None:
    """A square grid of areas."""
    areas = range(MAP_SIDE**2)
    across = [(area + 1, area + 2) for area in areas if (area + 1) % MAP_SIDE]
    down = [(area + 1, area + 1 + MAP_SIDE) for area in areas[:-MAP_SIDE]]
    write_csv(path, "from to", [*across, *down])


@dataclass(frozen=True)
class Site:
    """Five-year net `survival` is that of a 68-year-old. Areas have no effect."""

    patients: int
    survival: float

    def write(self, path: Path, seed: int) -> None:
        lots = random.Random(f"{seed} {self}")
        rows = [self.patient(lots) for _ in range(self.patients)]
        write_csv(path, "years dead age sex period area", rows)

    def patient(self, lots: random.Random) -> tuple[object, ...]:
        age = min(max(lots.gauss(68, 11), 20), 95)
        male, year = lots.random() < 0.5, lots.uniform(0, 12)
        ratio = math.exp(0.025 * (age - 68) + 0.1 * (male - 0.5) - 0.02 * (year - 6))
        cancer = 5 * (lots.expovariate(1) / (-math.log(self.survival) * ratio)) ** (1 / SHAPE)
        rate = RATE_AT_BIRTH * math.exp(AGEING * age)
        other = math.log1p(lots.expovariate(1) * AGEING / rate) / AGEING
        death, end = min(cancer, other), min(FOLLOW_UP, 15 - year)
        years = math.ceil(min(death, end) * 365.25) / 365.25
        sex, period = "male" if male else "female", f"period-{int(year // 4)}"
        area = lots.randrange(MAP_SIDE**2) + 1
        return round(years, 5), int(death < end), round(age, 2), sex, period, area
