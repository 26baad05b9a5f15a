"""Crosswords on rows and columns (Battaglia's thesis, chapter 5).

Along any of them an array factor is a polynomial, so its true field is exactly one of the words. Without noise
the solutions can be listed, once known samples, a diagonal, or the source being real and positive fix the first words.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ringphase.backend.arrays import FAINTEST, NDArray, abs2
from ringphase.methods.crosswords.autocorrelation import Autocorrelation
from ringphase.methods.crosswords.curves import MatrixCurves, WordProducts
from ringphase.methods.crosswords.dictionary import Dictionary, factorise, samples_for
from ringphase.methods.crosswords.listing import Curve, Points, fill
from ringphase.methods.crosswords.puzzle import Puzzle
from ringphase.operators.grid import centred, period
from ringphase.search.model import Model
from ringphase.search.starts import from_lattice

LINES = 1.5  # each way, for each element along that side
OFF_AXIS = 0.37  # radians across the source; on the axes, the nulls of a symmetric source lie on the line
GOAL, PATIENCE = 0.0, 8

STARTING_SAMPLES = 3
MOST_DIAGONAL = 16  # nx + ny, for a listing that starts from a diagonal
MARGIN = 2000.0  # times the noise; near a double root a word is far less sure than its power
ROUNDING = 1e-14  # of the costs, which are differences of powers near one


@dataclass(frozen=True)
class Crossed:
    """The best source, and the others that meet the crossings as well."""

    sources: list[NDArray]
    exhaustive: bool


def known_samples(model: Model) -> list[tuple[float, float, complex]]:
    """Their phase steps along y and x, and the bare lattice's field there."""
    problem, found = model.problem, []
    if not (known := problem.known):
        return []
    for row, value, (v, u) in zip(known.rows, known.values, known.directions, strict=False):
        y, x = problem.scans[0].chart.pitch[0] * v, problem.scans[0].chart.pitch[1] * u
        bare = np.exp(1j * (y * centred(problem.shape[0])[:, None] + x * centred(problem.shape[1]))) * problem.drives[0]
        found.append((y, x, complex(value * np.vdot(row, bare) / np.vdot(row, row))))
    return found


def _unreal(dictionary: Dictionary, positive: bool) -> Callable[[NDArray], NDArray]:
    """At ψx = 0 a real source's word has its row sums as coefficients, and at π its alternating sums."""

    def penalty(numbers: NDArray) -> NDArray:
        sums = dictionary.coefficients(numbers)
        sums *= np.exp(-0.5j * np.angle((sums**2).sum(axis=1, keepdims=True)))
        sums *= np.where(sums.real.sum(axis=1, keepdims=True) < 0, -1, 1)
        return abs2(sums - sums.real.clip(0 if positive else None, np.inf)).sum(axis=1)

    return penalty


def line_puzzle(model: Model, power: Autocorrelation) -> Puzzle:
    problem, (ny, nx) = model.problem, model.problem.shape
    rows, columns = (period(math.ceil(LINES * count), OFF_AXIS / count) for count in (ny, nx))
    dictionaries = factorise(power.at(rows[:, None], samples_for(nx - 1)), nx - 1, problem.xp)
    dictionaries += factorise(power.at(samples_for(ny - 1), columns[:, None]), ny - 1, problem.xp)
    along = period(max(ny, nx))[:, None]
    y, x = np.hstack([rows + 0 * along, along + 0 * columns]), np.hstack([along + 0 * rows, columns + 0 * along])
    words = WordProducts(problem, dictionaries, along[:, 0])
    return Puzzle(words, MatrixCurves(problem, y, x, FAINTEST), len(dictionaries), GOAL, PATIENCE)


def can_list(model: Model) -> bool:
    has_start = model.problem.real_positive or len(known_samples(model)) >= STARTING_SAMPLES
    return has_start or sum(model.problem.shape) <= MOST_DIAGONAL


def list_solutions(model: Model, power: Autocorrelation, stop: Callable[[], bool]) -> Crossed:
    problem, points = model.problem, Points()
    (ny, nx), samples, real = problem.shape, known_samples(model), problem.real_positive
    rows, columns = (period(count, OFF_AXIS / count) for count in (ny, nx))
    # The first lines come first, and then the strongest, whose words are the surest.
    first_rows, first_columns = [y for y, _, _ in samples], [0.0, np.pi] * real + [x for _, x, _ in samples]
    strength = power.at(rows[:, None], columns)
    rows = np.array([*dict.fromkeys(first_rows), *rows[np.argsort(-strength.sum(axis=1))]])
    columns = np.array([*dict.fromkeys(first_columns), *columns[np.argsort(-strength.sum(axis=0))]])
    diagonal = not real and len(samples) < STARTING_SAMPLES
    shift = 0.9 + rows[0] - columns[0]  # the diagonal is ψy = ψx + shift, and misses the first crossing

    def curve(dictionary: Dictionary, y: NDArray, x: NDArray, angles: NDArray, penalty: Any = None) -> Curve:
        numbers, first = points.along(y, x)
        centring = np.exp(-0.5j * len(dictionary.roots) * angles[first])
        return Curve(dictionary, numbers, angles[first], centring, penalty)

    curves = []
    for y, words in zip(rows, factorise(power.at(rows[:, None], samples_for(nx - 1)), nx - 1, problem.xp), strict=True):
        x = np.append(columns, [y - shift] * diagonal)
        curves.append(curve(words, y, x, x))
    for x, words in zip(
        columns, factorise(power.at(samples_for(ny - 1), columns[:, None]), ny - 1, problem.xp), strict=True
    ):
        is_real = real and x in (0, np.pi)
        y = np.append(rows, [x + shift] * diagonal + [0.0] * is_real)
        curves.append(curve(words, y, x, y, _unreal(words, x == 0) if is_real else None))
    if diagonal:
        along, x = samples_for(nx + ny - 2), np.append(columns, rows - shift)
        curves.append(
            curve(factorise(power.at(along + shift, along)[None], nx + ny - 2, problem.xp)[0], x + shift, x, x)
        )

    known = {points.number(y, x): value for y, x, value in samples}
    if real:  # the field is then known at two points, but for one sign
        centre, edge = power.at(np.zeros(1), np.array([0, np.pi])).clip(0, None) ** 0.5
        known |= {points.number(0, 0): centre, points.number(0, np.pi): edge * 1j ** (nx - 1) * np.array([1, -1])}
    margin = MARGIN * (power.level or 0) + ROUNDING * float(problem.power.max())
    filling = fill(curves, known, margin, stop)
    y, x = np.array(points.places)[filling.reached].T
    waves = np.exp(1j * (y[:, None, None] * centred(ny)[:, None] + x[:, None, None] * centred(nx))).reshape(len(y), -1)
    bare = np.linalg.lstsq(waves, filling.field[:64, filling.reached].T)[0].T.reshape(-1, ny, nx)
    return Crossed([from_lattice(problem, problem.xp.asarray(each)) for each in bare], filling.exhaustive)
