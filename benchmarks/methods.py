"""The papers' own methods on examples of their own kind, beside `auto`.

python benchmarks/methods.py [--draws 5] [--only lines concentric rows planes]
"""

import argparse
import math
from statistics import median

import numpy as np
from scipy.linalg import lstsq

import ringphase
from ringphase.backend.arrays import complex_normal
from ringphase.diagnose.zernike import noll_terms, zernike
from ringphase.fit.clock import Clock
from ringphase.inputs.options import Options
from ringphase.inputs.request import check_request
from ringphase.inputs.units import SPEED_OF_LIGHT as FREQUENCY  # so that lengths are in wavelengths
from ringphase.methods.rows.enumeration import EQUAL
from ringphase.methods.rows.inflation import inflate_and_flip
from ringphase.methods.rows.row import Row
from ringphase.operators.grid import centred
from ringphase.problem.problem import Problem
from ringphase.problem.row_basis import basis_of
from ringphase.search.model import Model


def nse(truth: np.ndarray, found: np.ndarray, twin: bool = False) -> float:
    seen = np.isfinite(truth)
    a, b = truth[seen], found[seen]
    overlap = max(abs(np.vdot(a, each)) for each in (b, b.conj())[: 1 + twin])
    return max(float((np.vdot(a, a) + np.vdot(b, b)).real - 2 * overlap) / float(np.vdot(a, a).real), 0.0)


def measured(field: np.ndarray, snr_db: float, rng: np.random.Generator) -> np.ndarray:
    return (
        abs(field + (np.nanmean(abs(field) ** 2) * 10 ** (-snr_db / 10)) ** 0.5 * complex_normal(rng, field.shape)) ** 2
    )


def radiate(source: np.ndarray, spacing: float, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    down, across = (
        np.exp(2j * np.pi * spacing * np.outer(a, centred(n))) for a, n in zip((v, u), source.shape, strict=True)
    )
    return down @ source @ across.T


def show(title: str, solutions: list[tuple[np.ndarray, ringphase.Solution]], twin: bool = False) -> None:
    errors = [nse(truth, solution.field, twin) for truth, solution in solutions]
    verdicts = [solution.report.verdict for _, solution in solutions]
    tally = ", ".join(f"{verdicts.count(verdict)} {verdict}" for verdict in dict.fromkeys(verdicts))
    wrong = sum(error > 1e-2 and verdict == "solved" for error, verdict in zip(errors, verdicts, strict=True))
    right = sum(error <= 1e-2 for error in errors)
    seconds = median(solution.report.seconds for _, solution in solutions)
    print(
        f"{title:44} NSE {median(errors):.1e}, {right} right; {tally}; {wrong} wrong; {seconds:.1f} s",
        flush=True,
    )


def lines(draws: int) -> None:
    """The thesis's section 5.3: a complex array with four corners known, and a real, positive one."""
    for side, samples, real in ((15, 43, False), (13, 37, True)):
        axis, antenna = (np.arange(samples) / samples - 0.5) / 0.707, ringphase.Array(side, side, 0.707, 0.707)
        for snr_db in (200, 25):
            for method in ("lines", "auto"):
                solutions = []
                for rng in map(np.random.default_rng, range(draws)):
                    source = rng.random((side, side)) + 0j if real else complex_normal(rng, (side, side))
                    field = radiate(source, 0.707, axis, axis)
                    known = (
                        []
                        if real
                        else [ringphase.KnownField(axis[j], axis[i], field[i, j]) for i in (4, 39) for j in (5, 39)]
                    )
                    pattern = ringphase.Pattern(measured(field, snr_db, rng), axis, axis)
                    options = {"known_field": known, "real_positive": real, "method": method, "time_budget_s": 20}
                    solutions.append((field, ringphase.retrieve(pattern, antenna, FREQUENCY, **options)))
                show(f"{side}², {'real' if real else 'corners known'}, {snr_db} dB, {method}", solutions, real)


def dish(example: int, rng: np.random.Generator) -> tuple[np.ndarray, ringphase.Aperture]:
    """The thesis's section 6.6. It does not state the size of the second's path error; here that is λ/30 RMS."""
    radius, focal, taper_db = ((5, 4, 5), (4, 1.65, 10))[example]
    x, y = np.meshgrid(*[centred(4 * radius) / 2] * 2)
    rho2, lit = x**2 + y**2, np.hypot(x, y) <= radius
    spreading = 4 * focal**2 / (4 * focal**2 + rho2)
    amplitude = spreading ** (taper_db / 20 / math.log10(1 + radius**2 / (4 * focal**2)))
    path = spreading * rng.uniform(-1 / 30, 1 / 30, x.shape)
    if example:
        path = sum(rng.uniform(-1, 1) * zernike(*term, (x + 1j * y) / radius) for term in noll_terms(7))
        path *= 1 / 30 / path[lit].std()
    phase = np.pi * (4 * focal**2 - rho2) / (4 * focal) + 4 * np.pi * path
    return lit * amplitude * np.exp(1j * phase), ringphase.Aperture(2 * radius, focal_length_m=focal)


def concentric(draws: int) -> None:
    """Four known samples, where the two main diameters cross a ring."""
    for example, snr_db, method in ((e, s, m) for e in (0, 1) for s in (200, 30) for m in ("concentric", "auto")):
        solutions = []
        for rng in map(np.random.default_rng, range(draws)):
            source, antenna = dish(example, rng)
            axis, middle = np.linspace(-1, 1, 4 * len(source), endpoint=False), 2 * len(source)
            field = np.where(np.hypot(axis, axis[:, None]) <= 1, radiate(source, 0.5, axis, axis), np.nan)
            places = [(middle + i, middle + j) for i, j in ((0, 8), (0, -8), (8, 0), (-8, 0))]
            known = [ringphase.KnownField(axis[j], axis[i], field[i, j]) for i, j in places]
            pattern, options = ringphase.Pattern(measured(field, snr_db, rng), axis, axis), {"time_budget_s": 10}
            solutions.append(
                (field, ringphase.retrieve(pattern, antenna, FREQUENCY, known_field=known, method=method, **options))
            )
        show(f"dish {example + 1}, {snr_db} dB, {method}", solutions)


def shaped_row(count: int, cosecant: bool, rng: np.random.Generator) -> np.ndarray:
    """Alternating projections onto a flat top or a cosecant, with sidelobes at −25 dB."""
    u = np.linspace(-1, 1, 400, endpoint=False)
    beam, skirt = ((u > 0.1) & (u < 0.6), (u > -0.08) & (u < 0.72)) if cosecant else (abs(u) < 0.3, abs(u) < 0.45)
    level = 0.1 / u.clip(0.1, None) if cosecant else np.ones(len(u))
    waves = np.exp(1j * np.pi * np.outer(u, centred(count)))
    source = lstsq(waves, beam * level * np.exp(1j * rng.uniform(4, 10) * u**2 * np.pi))[0]
    for _ in range(300):
        field = waves @ source
        wanted = np.where(beam, level, np.minimum(abs(field), np.where(skirt, 1, 0.056)))
        source = waves.conj().T @ (wanted * np.exp(1j * np.angle(field))) / len(u)
    return source


def rows(draws: int) -> None:
    """The Radio Science paper's two examples. A find is within an NSE of 0.03 of the true excitations."""
    u = np.linspace(-1, 1, 181)
    for count, cosecant, index, snr_db in (
        (15, False, 11, 25),
        (16, True, 0, 30),
        (15, False, 11, 80),
        (16, True, 0, 80),
    ):
        first, listed, numbers, fits, finds = [], [], [], [], []
        for rng in map(np.random.default_rng, range(draws)):
            source = shaped_row(count, cosecant, rng)
            pattern = ringphase.Pattern(
                measured(radiate(source[None], 0.5, u, np.zeros(1)), snr_db, rng), u, np.zeros(1)
            )
            job = pattern, ringphase.Array(count, 1, 0.5, 0.5), FREQUENCY
            known = {"known_excitations": [ringphase.KnownExcitation(index, source[index])]}
            solution, request = ringphase.retrieve(*job, **known), check_request(*job, Options(**known))
            errors = [nse(source, each[0]) < 0.03 for each in solution.candidates]
            first, listed, numbers = [*first, errors[0]], [*listed, any(errors)], [*numbers, len(errors)]
            problem = Problem(request.setup, np, request.known)
            basis = basis_of(request.radiator, request.measurements[0].sampling, problem.drives[0])
            row = Row(
                Model.before_any_fit(problem, rng),
                basis,
                solution.excitations / problem.source_unit,
                10 ** (-snr_db / 10),
            )
            enough = row.fit(row.start, with_side=False)[1] + EQUAL
            for _ in range(10):
                found, cost = inflate_and_flip(row, rng, Clock(60), enough)
                fits.append(cost <= enough)
                finds.append(nse(source, row.source(found)[0] * problem.source_unit) < 0.03)
        print(
            f"{'cosecant' if cosecant else 'flat top'}, {snr_db} dB: enumeration has the truth first in "
            f"{np.mean(first):.0%}, and among its {median(numbers):.0f} candidates in {np.mean(listed):.0%}; "
            f"a random start of inflation fits in {np.mean(fits):.0%}, and finds the truth in {np.mean(finds):.0%}",
            flush=True,
        )


def planes(draws: int) -> None:
    """A tapered 16 × 16 array with errors, on planes 3 and 6 wavelengths away, by direct summation."""
    x, u, places, errors = np.arange(-10, 10, 0.45), np.linspace(-0.6, 0.6, 61), 0.5 * centred(16), []
    for rng in map(np.random.default_rng, range(draws)):
        source, patterns = np.outer(*[np.hamming(16)] * 2) * (1 + 0.2 * complex_normal(rng, (16, 16))), []
        for z in (3, 6):
            offsets = (x[:, None] - places) ** 2
            distance = np.sqrt(offsets[:, None, :, None] + offsets[None, :, None, :] + z**2)
            field = (np.exp(-2j * np.pi * distance) / distance * source).sum(axis=(2, 3))
            patterns.append(ringphase.Pattern(measured(field, 40, rng), x_m=x, y_m=x, z_m=z))
        solution = ringphase.retrieve(patterns, ringphase.Array(16, 16, 0.5, 0.5), FREQUENCY)
        errors.append(
            f"{nse(radiate(source, 0.5, u, u), solution.field_at(u, u[:, None])):.1e} {solution.report.verdict}"
        )
    print(f"two planes, 40 dB: far-field NSE {', '.join(errors)}")


def main() -> None:
    parts = {part.__name__: part for part in (lines, concentric, rows, planes)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    given = parser.parse_args()
    for name in given.only:
        parts[name](given.draws)


if __name__ == "__main__":
    main()
