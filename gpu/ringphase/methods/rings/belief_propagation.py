"""A soft crossword: belief propagation picks one word a ring, and one phase for it.

Real rings are not band-limited, so that no path meets the crossings exactly and the tree search goes astray.
Here two neighbours' words are scored by how likely a random source is to radiate both. The picks are right in
small domains, each with its own phase and twin: a start for the projections, not a solution.
"""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, complex_normal, like, namespace
from ringphase.methods.rings.honeycomb import Honeycomb
from ringphase.methods.rings.words import RING_SAMPLES
from ringphase.models.lattice import centred

# Tuned for the fewest projection steps on random arrays.
WORD_ERROR = 0.01  # variance of a harmonic that truncation and noise add, against a ring's mean power
SOFTNESS = 0.3  # exponent on the scores, which count each ring's evidence six times over
SWEEPS = 8
PHASE_SWEEPS = 30


def _covariance(comb: Honeycomb, order: int, shift: tuple[float, float]) -> NDArray:
    """E[a·bᴴ] for the harmonics a of a ring and b of the ring `shift` away, for white excitations."""
    kernel = np.ones((RING_SAMPLES, RING_SAMPLES))
    for points, way, count in zip(comb.circle(RING_SAMPLES), shift, comb.lattice, strict=True):
        kernel = kernel * np.cos((points[:, None] - points - way)[..., None] * centred(count)).mean(axis=2)
    angle = 2 * np.pi * np.arange(RING_SAMPLES) / RING_SAMPLES
    analysis = np.exp(-1j * np.outer(np.arange(-order, order + 1), angle)) / RING_SAMPLES
    return analysis @ kernel @ analysis.conj().T


class _Links:
    """Every ring with its neighbour in one direction."""

    def __init__(self, words: NDArray, comb: Honeycomb, ring: NDArray, shift: tuple[float, float], own: NDArray):
        xp, size = namespace(words), words.shape[2]
        cross = _covariance(comb, size // 2, shift)
        precision = np.linalg.inv(np.block([[own, cross], [cross.conj().T, own]]))
        alone = np.linalg.inv(own)
        self.ring, self.back = xp.asarray(ring), xp.asarray(np.argsort(ring))
        self._words, self._coupling = words, like(-precision[:size, size:], words)
        # An even count of elements makes the field change sign from one period to the next.
        wraps = [np.rint((c + way - c[ring]) / (2 * np.pi)) for c, way in zip((comb.y, comb.x), shift, strict=True)]
        self._sign = like((-1.0) ** (wraps[0] * (comb.lattice[0] - 1) + wraps[1] * (comb.lattice[1] - 1)), words)

        # log ∫ exp(2·Re(c·e^jθ)) dθ = log I0(2|c|) ≈ √(4|c|² + 1): the unknown phase between the two words.
        score = abs((words.conj() @ self._coupling) @ words[self.ring].transpose(0, 2, 1))
        score = xp.sqrt(4 * score * score + 1)
        score -= _energy(words, precision[:size, :size] - alone)[:, :, None]
        score -= _energy(words, precision[size:, size:] - alone)[self.ring][:, None, :]
        score -= score.max(axis=(1, 2), keepdims=True)
        self.odds = xp.exp((SOFTNESS * score).clip(-15, None))

    def agreement(self, picked: NDArray) -> NDArray:
        """Largest in its real part when each ring's word and its neighbour's are in phase."""
        return ((picked.conj() @ self._coupling) * picked[self.ring]).sum(axis=1) * self._sign


def _energy(words: NDArray, precision: NDArray) -> NDArray:
    return ((words.conj() @ like(precision, words)) * words).real.sum(axis=2)


def _pick(links: list[_Links], prior: NDArray) -> NDArray:
    xp = namespace(prior)

    def odds(log: NDArray) -> NDArray:
        return xp.exp((log - log.max(axis=1, keepdims=True)).clip(-30, None))

    # Messages are kept at the ring that receives them.
    from_ahead, from_behind = ([xp.zeros_like(prior) for _ in links] for _ in range(2))
    belief = prior
    for _ in range(SWEEPS):
        for k, link in enumerate(links):
            theirs, mine = odds(belief - from_behind[k])[link.ring], odds(belief - from_ahead[k])
            from_ahead[k] = xp.log((link.odds @ theirs[:, :, None])[:, :, 0])
            from_behind[k] = xp.log((mine[:, None, :] @ link.odds)[:, 0, :])[link.back]
            belief = prior + sum(from_ahead) + sum(from_behind)
    return belief.argmax(axis=1)


def _phases(links: list[_Links], picked: NDArray, rng: np.random.Generator) -> NDArray:
    agreements = [link.agreement(picked) for link in links]
    phase = like(complex_normal(rng, (len(picked),)), picked)
    for _ in range(PHASE_SWEEPS):
        pull = sum(
            a * phase[link.ring] + (a.conj() * phase)[link.back] for a, link in zip(agreements, links, strict=True)
        )
        phase = 0.3 * phase + pull / (abs(pull) + TINY)
    return phase / (abs(phase) + TINY)


def choose_words(words: NDArray, level: NDArray, comb: Honeycomb, rng: np.random.Generator) -> NDArray:
    """`[ring, word, harmonic]` → `[ring, harmonic]`. `level[ring]` is the mean power around each ring."""
    xp, order = namespace(words), words.shape[2] // 2
    scaled = words / level[:, None, None] ** 0.5
    own = _covariance(comb, order, (0.0, 0.0)) + WORD_ERROR * np.eye(2 * order + 1)
    links = [_Links(scaled, comb, ring, shift, own) for ring, shift in comb.neighbours()]
    # A word and its twin score the same, so noise has to break the tie.
    tie_break = like(0.3 * rng.standard_normal(words.shape[:2]), words)
    word = _pick(links, tie_break - SOFTNESS * _energy(scaled, np.linalg.inv(own)))
    rings = xp.arange(comb.count)
    return words[rings, word] * _phases(links, scaled[rings, word], rng)[:, None]
