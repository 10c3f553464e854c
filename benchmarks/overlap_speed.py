"""The time of a set expression and of a table of cohorts, beside DataSketches Theta.

python -m benchmarks.overlap_speed
"""

import datasketches
import numpy as np

import sketches
from benchmarks.overlap import BESIDE_THETA, Theta, sketched, theta_maker
from benchmarks.sizes import scaled
from benchmarks.tables import print_table
from benchmarks.timing import median_times

WEEKS = 52


def weekly_users(arrivals: int) -> list[np.ndarray]:
    """So many arrive each week, and fewer of them come back as time passes."""
    random, weeks = np.random.default_rng(1), []
    for week in range(WEEKS):
        ages = week - np.arange((week + 1) * arrivals) // arrivals
        chances = np.where(ages, 0.4 / np.maximum(ages, 1) ** 0.8, 1)
        weeks.append(np.flatnonzero(random.random(len(ages)) < chances))
    return weeks


def figures(found: Theta) -> tuple[float, float, float]:
    sketch = found.sketch
    return sketch.get_estimate(), sketch.get_lower_bound(2), sketch.get_upper_bound(2)


def theta_cohorts(weeks: list[Theta]) -> None:
    before = datasketches.theta_union(12)
    for at, week in enumerate(weeks):
        figures(new := week - Theta(before.get_result()))
        figures(weeks[max(at - 1, 0)] - week)
        for later in weeks[at + 1 :]:
            figures(new & later)
        before.update(week.sketch)


def theta_of(users: np.ndarray) -> Theta:
    sketch = datasketches.update_theta_sketch(12)
    any(map(sketch.update, users.tolist()))
    sketch.trim()
    return Theta(sketch.compact())


def row(work: str, times: list[float]) -> list[str]:
    return [work, *(f"{1000 * one:,.2f} ms" for one in times), f"**{times[0] / times[1]:.0f}**"]


def main() -> None:
    case, make = BESIDE_THETA[1], theta_maker(0)
    (a, b), (x, y) = sketched(case, "karayel", 0), [make(*own) for own in case.ranges]
    alone = median_times([lambda: (a & b).estimate(), lambda: (x & y).sketch.get_estimate()], 101)
    bounded = median_times([lambda: (a & b).bounds(), lambda: figures(x & y)], 101)
    users = weekly_users(arrivals := scaled(10_000))
    days = np.datetime64("2024-01-01") + 7 * np.repeat(np.arange(WEEKS), list(map(len, users)))
    weeks = sketches.count({"user": np.concatenate(users), "ts": days}, "user", window={"ts": "1w"})
    thetas = list(map(theta_of, users))
    year = median_times([lambda: sketches.retention(weeks), lambda: theta_cohorts(thetas)], 1)
    rows = [
        row("The intersection of two sets of 200,000", alone),
        row("The same, with bounds", bounded),
        row(f"{WEEKS} weekly cohorts of {arrivals:,}, each to the end, with bounds", year),
    ]
    print_table("Overlaps, in processor time", ["Work", "Ours", "Theta", "Ours / Theta"], rows)


if __name__ == "__main__":
    main()
