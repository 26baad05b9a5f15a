"""The words of a dish's mean diameter: all the circularly symmetric sources that have its ring-averaged power.

Their field is a polynomial in cos(π·s/reach), at a distance s from the beam's centre in u and v. The power's zeros
come in conjugate pairs, and a word takes one of each. On the host.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy
from numpy.polynomial import chebyshev

from ringphase.backend.arrays import TINY, NDArray, abs2, to_host
from ringphase.problem.problem import Problem

RINGS_PER_LOBE = 12
MOST_LOBES = 60  # from the centre, beyond which the power is left out
CENTRING_STEPS = 6
FAINT_WEIGHT = -0.75  # the power of a ring's level that its miss is weighted with, so that faint rings count too
RIDGE = 0.03  # of the mean eigenvalue, on the way from a field to its radial profile
RADIAL_TERMS = 4  # of a smooth amplitude
LISTED, WIDTH = 9, 12  # zeros whose flips are all tried; and the words that each further sweep starts from
WORD_ERROR = 0.1  # the NSE by which even the right word misses a real dish
ROUGH = 0.01  # a relative variance of the amplitude, which counts as much as a known value missed by that error
DISTINCT = 0.05  # the NSE from which two words are different
MOST_WORDS = 40


class _Rings(NamedTuple):
    radius: NDArray  # in direction cosines
    power: NDArray
    samples: NDArray


def _centre(u: NDArray, v: NDArray, power: NDArray) -> complex:
    """Of the power within the largest circle round it that the scan holds."""
    places = u + 1j * v
    centre = complex(np.average(places, weights=power**2))
    for _ in range(CENTRING_STEPS):
        room = min(centre.real - u.min(), u.max() - centre.real, centre.imag - v.min(), v.max() - centre.imag)
        centre = complex(np.average(places, weights=power * (abs(places - centre) <= room) + TINY))
    return centre


def _rings(distance: NDArray, power: NDArray, lobe: float) -> _Rings:
    near = distance < MOST_LOBES * lobe
    ring = np.unique((distance[near] * RINGS_PER_LOBE / lobe).astype(int), return_inverse=True)[1]
    count = np.bincount(ring)
    return _Rings(np.bincount(ring, distance[near]) / count, np.bincount(ring, power[near]) / count, count)


def _zero_phases(rings: _Rings, lobe: float) -> NDArray:
    """`[zero, ring]`: the phase that each zero gives the field, and that its conjugate takes from it."""
    place, level = np.cos(np.pi * rings.radius / rings.radius.max()), scipy.ndimage.gaussian_filter1d(rings.power, 2)
    degree = min(2 * math.ceil(rings.radius.max() / lobe), len(place) // 2)
    weights = rings.samples**0.5 * (level + 1e-9 * level.max()) ** FAINT_WEIGHT
    series = np.linalg.lstsq(chebyshev.chebvander(place, degree) * weights[:, None], rings.power * weights)[0]
    zeros = chebyshev.chebroots(series) + 0j
    # Where the fit dips below zero, two real zeros stand for a null.
    real = np.sort(zeros[(zeros.imag == 0) & (abs(zeros.real) < 1)].real)
    nulls = (real[:-1:2] + real[1::2]) / 2 + 0.5j * (real[1::2] - real[:-1:2])
    phases = np.angle(place - np.r_[zeros[zeros.imag > 0], nulls][:, None])
    return phases[np.argsort(abs(np.exp(2j * phases) @ (rings.power * rings.samples)))]  # those that matter most first


class MeanDiameter:
    """Of the first pattern. `words` are sources, the smoothest that meet the known values first."""

    def __init__(self, problem: Problem) -> None:
        radiator, at, self._known = problem.radiator, problem.setup.far_directions()[0], problem.known
        power = to_host(problem.power[problem.operator.parts[0]]).clip(0)
        radii = np.hypot(radiator.x_m, radiator.y_m)[radiator.support]
        centre, lobe = _centre(at.u, at.v, power), radiator.wavelength_m / max(radiator.extent_m)
        rings = _rings(abs(at.u + 1j * at.v - centre), power, lobe)
        self._amplitude, self._phases = rings.power**0.5, _zero_phases(rings, lobe)
        self.zeros, self._weights = len(self._phases), rings.power * rings.samples / (rings.power @ rings.samples)

        # A profile has a value on each of some circles, with straight lines between them.
        circles = np.linspace(
            radii.min(), radii.max(), math.ceil(rings.radius.max() / lobe * np.ptp(radii) / radii.max()) + 2
        )
        spread = np.array([np.interp(radii, circles, each) for each in np.eye(len(circles))])
        different, which = np.unique(radii.round(12), return_inverse=True)
        summed = np.array([np.bincount(which, each) for each in spread])
        rows = summed @ scipy.special.j0(radiator.wavenumber * np.outer(different, rings.radius))
        self._areas, weighted = spread.sum(axis=1), rows * rings.samples
        normal = weighted @ rows.T
        ridge = RIDGE * normal.trace() / self._areas.sum() * np.diag(self._areas + TINY)
        self._to_profile = np.linalg.solve(normal + ridge, weighted).T
        terms = (
            np.vander((circles / circles[-1]) ** 2, min(RADIAL_TERMS, len(circles) - 1)) * self._areas[:, None] ** 0.5
        )
        self._smooth = np.linalg.qr(terms)[0]
        undriven = (
            radiator.tilt((centre.real, centre.imag)) * problem.drives[0].conj() / (abs2(problem.drives[0]) + TINY)
        )
        self._to_source = np.zeros((len(circles), *problem.shape), complex)
        self._to_source[:, radiator.support] = spread * undriven[radiator.support]
        self.words = np.tensordot(self._profiles(self._distinct(self._ranked())), self._to_source, 1)

    def _profiles(self, signs: NDArray) -> NDArray:
        return self._amplitude * np.exp(1j * signs @ self._phases) @ self._to_profile

    def _scores(self, signs: NDArray) -> NDArray:
        profiles = self._profiles(signs)
        sizes = abs(profiles) * self._areas**0.5
        scores = (1 - abs2(sizes @ self._smooth).sum(axis=1) / (abs2(sizes).sum(axis=1) + TINY)) / ROUGH
        if known := self._known:
            on_circles = replace(known, rows=known.rows @ self._to_source.reshape(len(self._areas), -1).T)
            scores += on_circles.misses(
                profiles, np.full(len(known.values), 1 / (WORD_ERROR * abs2(known.values).mean() + TINY))
            )
        return scores

    def _ranked(self) -> NDArray:
        """All choices of the zeros that matter most; and from the best of them, one more flip at a time."""
        listed = min(self.zeros, LISTED)
        signs = np.ones((2**listed, self.zeros), int)
        signs[:, :listed] -= 2 * (np.arange(2**listed)[:, None] >> np.arange(listed) & 1)
        scores = dict(zip(map(tuple, [*signs, *-signs]), self._scores(np.r_[signs, -signs]), strict=True))
        swept = set[tuple[int, ...]]()
        while fresh := [each for each in sorted(scores, key=scores.__getitem__)[:WIDTH] if each not in swept]:
            swept.update(fresh)
            flipped = np.array(fresh)[:, None] * (1 - 2 * np.eye(self.zeros, dtype=int))
            if new := list({*map(tuple, flipped.reshape(-1, max(self.zeros, 1)).tolist())} - scores.keys()):
                scores |= zip(new, self._scores(np.array(new)), strict=True)
        return np.array(sorted(scores, key=scores.__getitem__))

    def _distinct(self, signs: NDArray) -> NDArray:
        """The best of each group of words that are alike. Twins are alike, unless known values tell them apart."""
        turns, kept = np.exp(1j * signs @ self._phases), list[int]()
        is_left = np.ones(len(signs), bool)
        while is_left.any() and len(kept) < MOST_WORDS:
            kept.append(first := int(is_left.argmax()))
            for each in [turns[first].conj(), *[turns[first]] * (not self._known)]:
                is_left &= 2 - 2 * abs(turns @ (each * self._weights)) > DISTINCT
        return signs[kept]
