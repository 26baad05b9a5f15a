"""What probes in space tell of a field's polarisation, and what they leave open."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray
from ringphase.sampling.space import Probes
from ringphase.sampling.sphere import Frame

SECOND_POLARISATION = 0.05  # of the probes' sensitivity, which their weaker polarisation must hold
LINEAR = 0.9  # |p·p| of a probe's polarisation, from which it is blind to the hand
SAME_PLACE = 0.02  # wavelengths
RIDGE = 1e-3


def polarisation_parts(probes: Sequence[Probes]) -> list[NDArray]:
    """The ways to part these readings by polarisation: θ or φ, x or y, and right or left. Each marks one part."""
    parts = list[NDArray]()
    frame = Frame.towards(np.concatenate([at.place_m for at in probes]))
    own = np.concatenate([at.polarisation for at in probes if at.polarisation is not None])
    circular = [frame.polarisation(name) for name in ("rhcp", "lhcp")]
    for one, other in (frame[1:], np.eye(3)[:2], circular):
        lead = abs(np.sum(own.conj() * one, axis=-1)) ** 2 - abs(np.sum(own.conj() * other, axis=-1)) ** 2
        if np.mean(abs(lead) > 0.5) > 0.5 and 0 < (lead > 0).mean() < 1:
            parts.append(lead > 0)
    return parts


def count_polarisations(probes: Sequence[Probes]) -> int:
    """How many different ones are read towards a typical direction; up to the four that fix its Stokes vector."""
    if any(at.polarisation is None for at in probes):
        return 1
    places = np.concatenate([at.directions for at in probes])
    own = np.concatenate([at.polarisation for at in probes if at.polarisation is not None])
    tree, some = scipy.spatial.KDTree(places), places[:: len(places) // 64 + 1]
    near = tree.query(some, min(4 * len(probes) + 4, len(places)))[1].reshape(len(some), -1)
    one, other = (np.einsum("dnc,dc->dn", own[near], each) for each in Frame.towards(some)[1:])
    mixed = 2 * one * other.conj()
    stokes = np.stack([abs(one) ** 2 + abs(other) ** 2, abs(one) ** 2 - abs(other) ** 2, mixed.real, mixed.imag], -1)
    sizes = np.linalg.svd(stokes, compute_uv=False) ** 2
    return int(np.median(np.sum(sizes > SECOND_POLARISATION * sizes[:, :1], axis=1)))


def other_hand(probes: Sequence[Probes], wavelength_m: float) -> Callable[[NDArray], NDArray] | None:
    """From readings to those of the field whose ellipses are the same, and turn the other way.

    That field is E*·exp(j arg E·E), and no number of linear probes tells it from E at one place. None for other probes.
    """
    own = np.concatenate([at.polarisation for at in probes if at.polarisation is not None])
    if abs(np.sum(own**2, axis=1)).mean() < LINEAR:
        return None
    places = np.concatenate([at.place_m / (1 if at.is_far else wavelength_m) for at in probes])
    apart, near = scipy.spatial.KDTree(places).query(places, 3)
    rows = own[near] * (apart < SAME_PLACE)[..., None]
    adjoint = rows.conj().swapaxes(1, 2)
    inverse = np.linalg.solve(adjoint @ rows + RIDGE * np.eye(3), adjoint).astype(np.complex64)
    return lambda field: field.conj() * np.exp(1j * np.angle(np.sum((inverse @ field[near, None]) ** 2, axis=(1, 2))))
