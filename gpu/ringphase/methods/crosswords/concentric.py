"""Concentric crosswords (Battaglia's thesis, chapter 6): diameters and rings, and then a mixed fit.

On neither is the field exactly a polynomial, so that even the best word is off by some per cent.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ringphase.backend.arrays import NDArray, abs2, like
from ringphase.fit.clock import Clock
from ringphase.fit.lbfgs import minimise
from ringphase.fit.least_squares import least_squares
from ringphase.fit.likelihood import costs_and_gradients
from ringphase.inputs.limits import MAX_CURVE_DEGREE
from ringphase.methods.crosswords.autocorrelation import Autocorrelation
from ringphase.methods.crosswords.dictionary import factorise, samples_for
from ringphase.methods.crosswords.lines import known_samples
from ringphase.methods.crosswords.puzzle import Curve, Points, fill
from ringphase.models.operator import Operator
from ringphase.models.scattered import lattice_at_points
from ringphase.search.model import Model
from ringphase.search.starts import from_lattice

DIAMETERS, RINGS = 4, 7  # as in the thesis
MOST_FLIPS = 13  # on a curve: those that change its field most
MIXED_STEPS = 200
MIXED_LEVEL = 0.01  # the noise that the mixed fit assumes, on the power and on the words alike


def _curves(model: Model, points: Points) -> tuple[list[Curve], list[tuple[NDArray, NDArray, NDArray]]]:
    """The curves; and for each, evenly spaced angles with the phase steps there."""
    problem, power = model.problem, Autocorrelation(model.problem)
    radiator, sampling = problem.radiator, problem.scans[0].sampling
    at, (sy, sx) = sampling.directions.select(sampling.measured), sampling.pitch
    reach = min(max(abs(at.u).max(), abs(at.v).max()), 1.0)
    size = max(radiator.extent_m) / radiator.wavelength_m
    # Diameters through the known samples, and the rest evenly between. Rings as far out as their words can be listed.
    slopes = list(dict.fromkeys(round(math.atan2(y / sy, x / sx) % np.pi, 12) for y, x, _ in known_samples(model)))[
        :DIAMETERS
    ]
    spare = [slope for slope in np.pi * np.arange(DIAMETERS) / DIAMETERS if all(abs(slope - s) > 0.2 for s in slopes)]
    slopes += spare[: max(DIAMETERS - len(slopes), 0)]
    radii = np.arange(1, RINGS + 1) / RINGS * min(reach, (MAX_CURVE_DEGREE / 2 - 1) / (np.pi * size))
    curves, dense = [], []

    def add(degree: int, place: Callable[..., tuple[NDArray, NDArray]], angles: NDArray) -> None:
        around = samples_for(degree) - np.pi
        (dictionary,) = factorise(
            np.roll(power.at(*place(around)), len(around) // 2)[None], degree, problem.xp, MOST_FLIPS
        )
        numbers, first = points.along(*place(angles))
        curves.append(Curve(dictionary, numbers, angles[first], np.exp(-0.5j * degree * angles[first])))
        dense.append((around, *place(around)))

    for slope in slopes:
        way = sy * np.sin(slope) * reach / np.pi, sx * np.cos(slope) * reach / np.pi
        on = [
            (y * way[0] + x * way[1]) / (way[0] ** 2 + way[1] ** 2)
            for y, x, _ in known_samples(model)
            if abs(y * way[1] - x * way[0]) < 1e-9
        ]
        angles = np.concatenate([[0], radii * np.pi / reach, -radii * np.pi / reach, on])
        add(math.ceil(2 * reach * size - 1e-6), lambda t, way=way: (t * way[0], t * way[1]), angles)
    for radius in radii:
        degree = 2 * min(math.ceil(np.pi * size * radius) + 1, MAX_CURVE_DEGREE // 2)
        angles = np.concatenate([slopes, np.subtract(slopes, np.pi)])
        add(degree, lambda t, radius=radius: (sy * radius * np.sin(t), sx * radius * np.cos(t)), angles)
    return curves, dense


def _mixed_fit(model: Model, operator: Operator, words: NDArray, clock: Clock) -> NDArray:
    """The power at the samples and the words on the curves, from the source that interpolates the words."""
    problem, likelihood = model.problem, model.likelihood_at(MIXED_LEVEL)
    drive, weight = problem.single(problem.drives[0]), problem.samples / len(words) / MIXED_LEVEL / 4

    def objective(parameters: NDArray) -> tuple[float, NDArray]:
        ((cost, gradient),) = costs_and_gradients([likelihood], [parameters])
        source = likelihood.prior.unpack(parameters)
        miss = operator.forward(source * drive) - words
        pull = likelihood.prior.pull_back(source, 2 * weight * operator.adjoint(miss) * drive.conj())
        return cost + weight * float(abs2(miss).sum()), gradient + pull

    start = from_lattice(problem, least_squares(operator, words, 1e-2 * len(words), 40))
    found, _ = minimise(
        objective,
        likelihood.prior.pack(start),
        precondition=lambda gradient: likelihood.prior.precondition(gradient, MIXED_LEVEL),
        steps=MIXED_STEPS,
        settled=lambda cost, gain: clock.spent() or gain < 1e-5 * abs(cost),
    )
    return likelihood.prior.unpack(found)


def solve_concentric(model: Model, clock: Clock) -> NDArray:
    points = Points()
    curves, dense = _curves(model, points)
    on_curves = len(points.places)
    known = {at: value for y, x, value in known_samples(model) if (at := points.number(y, x)) < on_curves}
    filling = fill(curves, known, np.inf, clock.spent)
    fields, places = [], []
    for index, (word, turn) in filling.words.items():
        (angles, y, x), dictionary = dense[index], curves[index].dictionary
        fields.append(
            dictionary.word(np.array([word]), angles)[0] * np.exp(-0.5j * len(dictionary.roots) * angles) * turn
        )
        places.append((y, x))
    operator = lattice_at_points(model.problem.shape, *np.concatenate(places, axis=1))
    clock.enter("fit")
    return _mixed_fit(model, operator, like(np.concatenate(fields), model.prior.mean), clock)
