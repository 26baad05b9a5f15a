"""Calibration with a fixed probe: its verdict against the truth on random rigs, and its time by the array's size.

python benchmarks/stepped.py [--jobs 300] [--first-seed 0] [--sides 16 32 64]

A rig has random codes or turns one element at a time. Half have errors in their phase shifters, and half drift.
Exits 1 if wrong excitations are `solved`: beyond an NSE of 1e-2, and of three times what the noise alone gives.
"""

import argparse
import resource
import sys
from dataclasses import dataclass, replace

import numpy as np

import decisions
import ringphase
from everyday import seconds, speckle

REPEATS = 16


@dataclass(frozen=True)
class Rig:
    side: int
    snr_db: float
    one_by_one: bool = False
    states: int = 4
    codes_per_element: int = 8
    has_repeats: bool = True
    shifter_error: float = 0.0  # RMS, of each state's factor
    drift_db: float = 0.0


def calibrate(rig: Rig, seed: int) -> tuple[ringphase.Report, float, list[str]]:
    """The report, the true NSE of the excitations, and the decisions on limits near its worst element."""
    rng, count = np.random.default_rng(seed), rig.side**2

    def noise(*shape: int) -> np.ndarray:
        return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5

    source = np.exp(0.1 * rng.normal(size=count) + 1j * rng.normal(0, 0.4 if rig.one_by_one else 3, count))
    if rig.one_by_one:
        states = np.kron(np.eye(count, dtype=np.uint8), np.arange(rig.states, dtype=np.uint8)[:, None])
    else:
        states = rng.integers(0, rig.states, (rig.codes_per_element * count, count), np.uint8)
        states = np.concatenate([states, states[:1].repeat(REPEATS * rig.has_repeats, axis=0)])
    nominal = np.exp(2j * np.pi * np.arange(rig.states) / rig.states)
    true = source[:, None] * nominal * (1 + rig.shifter_error * noise(count, rig.states))
    field = np.array([true[np.arange(count), row].sum() for row in states])
    field *= 10 ** (rig.drift_db / 20 * np.linspace(-0.5, 0.5, len(field)))
    field += np.mean(abs(field) ** 2) ** 0.5 * 10 ** (-rig.snr_db / 20) * noise(len(field))
    pattern = ringphase.Pattern(abs(field) ** 2, 0.0, 0.0, codes=nominal.astype(np.complex64)[states])
    solution = ringphase.retrieve(pattern, ringphase.Array(rig.side, rig.side, 0.015, 0.015), 10e9, device="cpu")
    found, wanted = solution.excitations.ravel(), true[:, 0]
    nse = 1 - abs(np.vdot(found, wanted)) ** 2 / np.vdot(found, found).real / np.vdot(wanted, wanted).real
    return solution.report, nse, decisions.outcomes(solution, wanted, np.ones(count), seed)


def random_rig(rng: np.random.Generator) -> Rig:
    one_by_one = bool(rng.integers(2))
    return Rig(
        side=int(rng.integers(3, 11)),
        snr_db=rng.uniform(45, 75) if one_by_one else rng.uniform(15, 50),
        one_by_one=one_by_one,
        states=int(rng.choice([4, 8])),
        codes_per_element=int(rng.integers(5, 11)),
        has_repeats=bool(rng.integers(2)),
        shifter_error=rng.integers(2) * 10 ** rng.uniform(-2, -0.7),
        drift_db=rng.integers(2) * rng.uniform(0, 1),
    )


def verdicts(seeds: range) -> int:
    """Returns how many wrong results are `solved`."""
    rows, said = [], []
    for seed in seeds:
        report, nse, own = calibrate(rig := random_rig(np.random.default_rng([seed, 1])), seed)
        said += own
        is_right = nse <= 1e-2 or nse <= 3 * calibrate(replace(rig, shifter_error=0, drift_db=0), seed)[1]
        rows.append((report.verdict == "solved", is_right, report.estimated_nse / nse))
    solved, right, ratio = map(np.array, zip(*rows, strict=True))
    print(
        f"{solved.sum()} of {len(rows)} solved, {(solved & ~right).sum()} of them wrong; "
        f"{solved[right].mean():.0%} of the right are solved"
    )
    print(
        f"of the solved, {np.mean(ratio[solved] < 1 / 3):.0%} estimate under a third of their error, "
        f"and {np.mean(ratio[solved] > 3):.0%} over three times"
    )
    print(decisions.line(said))
    return int((solved & ~right).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--sides", type=int, nargs="*", default=[16, 32, 64])
    given = parser.parse_args()
    wrong, base = verdicts(range(given.first_seed, given.first_seed + given.jobs)), seconds(speckle(60, 30), 5)
    for side in given.sides:
        report, nse, _ = calibrate(Rig(side, 30), given.first_seed)
        gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print(
            f"{side**2} elements: {report.verdict}, NSE {nse:.1e}, "
            f"{report.seconds / base:.1f} times the 60 × 60 array, {gigabytes:.1f} GB"
        )
    sys.exit(wrong > 0)


if __name__ == "__main__":
    main()
