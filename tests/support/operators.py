"""One of each kind of operator, with the direct sum that it stands for."""

import numpy as np

from ringphase.methods.rings.honeycomb import Honeycomb, RingCorners
from ringphase.operators.dense import Coded, Dense, Joined, Separated
from ringphase.operators.grid import LatticeGrid, period
from ringphase.operators.operator import Product
from ringphase.operators.parts import Branched, Diagonal, Repeated, Select, Stack
from ringphase.operators.scattered import LatticeAtPoints, LatticeDirect, lattice_nufft, layout_nufft
from ringphase.operators.sphere import Blocks, Mix, Rings, Torus, Turn
from support.scenes import noise, positions

RNG = np.random.default_rng(0)


def lattice_sum(source, y, x):
    down, across = (np.exp(1j * s[..., None] * positions(n)) for s, n in zip((y, x), source.shape, strict=True))
    return ((down @ source) * across).sum(axis=-1)


def grid(shape, y, x):
    return LatticeGrid(shape, y, x), lambda source: lattice_sum(source, *np.meshgrid(y, x, indexing="ij"))


def with_holes():
    (inner, direct), keep = grid((4, 5), period(9), period(11)), RNG.random((9, 11)) > 0.3
    return Select(keep) @ inner, lambda source: direct(source)[keep]


def ring_corners():
    comb = Honeycomb.of_the_paper((5, 7), (0.3, -0.2))
    return RingCorners(comb), lambda source: lattice_sum(source, *comb.points(6))


def at_points(make, shape):
    y, x = RNG.uniform(-9, 9, (2, 40))
    return make(shape, y, x), lambda source: lattice_sum(source, y, x)


def layout(make):
    (x, y), (u, v) = RNG.uniform(-20, 30, (2, 9)), RNG.uniform(-1, 1, (2, 40))
    return make(x, y, u, v), lambda w: sum(w[n] * np.exp(1j * (x[n] * u + y[n] * v)) for n in range(9))


def stacked_and_weighted():
    (one, first), (other, second) = grid((4, 5), period(9), period(11)), at_points(LatticeDirect, (4, 5))
    code, pattern = noise(RNG, 4, 5), noise(RNG, 40)
    operator = Stack([one, Diagonal(pattern) @ other @ Diagonal(code)])
    return operator, lambda source: np.concatenate([first(source).ravel(), pattern * second(code * source)])


def repeated():
    (inner, direct), drives = at_points(LatticeAtPoints, (4, 5)), noise(RNG, 3, 4, 5)
    return Repeated(inner, list(drives)), lambda source: np.concatenate([direct(source * each) for each in drives])


def joined():
    matrices, drives, support = (noise(RNG, 7, 6), noise(RNG, 5, 6)), noise(RNG, 2, 2, 3), np.eye(2, 3) == 0
    operator = Joined([Dense(each, (2, 3)) for each in matrices], list(drives * support), support)
    return operator, lambda w: np.concatenate(
        [m @ (d * w * support).ravel() for m, d in zip(matrices, drives, strict=True)]
    )


def coded():
    codes, matrix = noise(RNG, 11, 2, 3), noise(RNG, 4, 6)
    return Coded(codes, matrix), lambda source: np.array(
        [[row @ (c * source).ravel() for row in matrix] for c in codes]
    )


def adjoint_of_a_selection():
    keep = np.array([[True, False, True], [False, False, True]])
    return Select(keep).H, lambda source: np.array([[source[0], 0, source[1]], [0, 0, source[2]]])


def separated():
    down, across = noise(RNG, 2, 6, 4), noise(RNG, 2, 7, 5)
    return Separated(down, across), lambda source: np.einsum("try,tcx,yx->rc", down, across, source)


def blocks(make):
    matrices = [make(2 + at % 3, 1 + at % 4) for at in range(19)]

    def direct(source):
        rows = (matrix @ row[-matrix.shape[1] :] for matrix, row in zip(matrices, source, strict=True))
        return np.array([np.pad(row, (4 - len(row), 0)) for row in rows])

    return Blocks(matrices), direct


def rings():
    table, radial = RNG.normal(size=(5, 3, 2)), noise(RNG, 2, 2)

    def direct(source):
        te, tm = np.moveaxis(source.reshape(5, 2, 2) * radial, -1, 0)
        return np.array([np.einsum("mtn,mn->tm", *each) for each in ((table, tm + te), (table[::-1], tm - te))])

    return Rings(Blocks(list(table)), radial), direct


def turn(phi):
    return Turn((2, 5), phi), lambda source: source @ np.exp(1j * np.outer(np.arange(5), phi))


def torus():
    theta, phi = RNG.uniform(-3, 3, (2, 20))
    between = np.exp(1j * (theta[:, None, None] - period(5)[:, None]) * positions(5)).mean(axis=-1)
    around = np.exp(1j * np.outer(phi, positions(5)))
    return Torus(5, theta, phi), lambda source: np.einsum("pt,htm,pm->hp", between, source, around)


def branched():
    (shared, first), (other, second), code = turn(period(6)), turn(period(6, 1.0)), noise(RNG, 2, 5)
    factors = noise(RNG, 3, 2, 6)
    products = [
        Product(Select(np.ones((2, 6), bool)) @ Diagonal(each), inner)
        for each, inner in zip(factors, (shared, other, shared), strict=True)
    ]
    return Branched(products, Diagonal(code)), lambda w: np.ravel(
        factors * [first(code * w), second(code * w), first(code * w)]
    )


def mixed():
    factors = noise(RNG, 2, 3, 4)
    return Mix(factors), lambda source: np.einsum("htp,htp->tp", factors, source)


OPERATORS = {
    "real blocks": blocks(lambda *shape: RNG.normal(size=shape)),
    "complex blocks": blocks(lambda *shape: noise(RNG, *shape)),
    "rings": rings(),
    "a whole turn": turn(period(8, -0.3)),
    "a turn with both of its ends": turn(np.linspace(-np.pi, np.pi, 10)),
    "half a turn": turn(period(12)[:6]),
    "a falling turn": turn(-period(8)),
    "uneven steps": turn(np.sort(RNG.uniform(0, 6, 7))),
    "torus": torus(),
    "branched": branched(),
    "mixed": mixed(),
    "repeated": repeated(),
    "joined": joined(),
    "coded": coded(),
    "spread": adjoint_of_a_selection(),
    "separated": separated(),
    "lattice at points": at_points(LatticeDirect, (4, 5)),
    "lattice by NUFFT": at_points(lattice_nufft, (6, 9)),
    "lattice by NUFFT, odd by even": at_points(lattice_nufft, (7, 4)),
    "dense layout": layout(lambda x, y, u, v: Dense(np.exp(1j * (np.outer(u, x) + np.outer(v, y))))),
    "layout by NUFFT": layout(layout_nufft),
    "stacked and weighted": stacked_and_weighted(),
    "matrix": grid((4, 5), RNG.uniform(-4, 4, 7), np.linspace(5, -9, 30)),
    "fft": grid((3, 100), period(4), period(200, -1.3)),
    "fft descending, part of a period": grid((121, 2), period(256, 0.4)[:-20][::-1], period(3)),
    "wider than a period": grid((2, 100), period(3), 2 * np.pi * np.arange(300) / 200),
    "one row": grid((1, 6), np.zeros(1), period(13)),
    "holes": with_holes(),
    "ring corners": ring_corners(),
}
