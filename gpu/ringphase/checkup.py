"""A device's kernels and a whole solve, against plain NumPy on the host."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ringphase.api import load_kernels, solve_on
from ringphase.backend import cache, devices
from ringphase.backend.arrays import Namespace, NDArray, complex_normal, to_host
from ringphase.backend.cpu.compiling import why_not_compiled
from ringphase.backend.cpu.words import TERMS
from ringphase.backend.fft import planned_fft
from ringphase.backend.lockstep import in_lockstep
from ringphase.backend.projection import Periods, Rule, fused
from ringphase.backend.replay import Replay
from ringphase.backend.rician import costs_and_slopes
from ringphase.backend.roots import polynomial_roots
from ringphase.backend.words import WordList
from ringphase.batching import MOST_LANES
from ringphase.inputs.random_job import RandomJob, random_job
from ringphase.inputs.request import check_request
from ringphase.operators.grid import LatticeGrid, centred, period
from ringphase.operators.operator import Operator
from ringphase.operators.scattered import LatticeAtPoints
from ringphase.solution import Solution

SHAPE, BATCH_SHAPE = (20, 26), (6, 7)
PRIME = 131
TIMED_SIDES = 32, 64, 96, 128, 192
TIMED_BATCH = MOST_LANES, 16  # jobs, and their side


class Check(NamedTuple):
    name: str
    error: float  # relative
    limit: float
    failure: str | None = None

    @property
    def passed(self) -> bool:
        return self.error <= self.limit


def _miss(found: NDArray, expected: NDArray) -> float:
    return float(np.linalg.norm(to_host(found) - expected) / np.linalg.norm(expected))


def _against_sum(xp: Namespace, operator: Operator, y: NDArray, x: NDArray, rng: np.random.Generator) -> float:
    source = complex_normal(rng, operator.source_shape)
    down, across = (np.exp(1j * np.outer(steps, centred(n))) for steps, n in zip((y, x), source.shape, strict=True))
    found = (operator @ xp.asarray(source, dtype=np.complex64)).reshape(-1)
    return _miss(found, ((down @ source) * across).sum(axis=1))


def _grid(xp: Namespace, rng: np.random.Generator) -> float:
    y, x = period(80, -1.0), period(512)
    return _against_sum(xp, LatticeGrid((20, 200), y, x), np.repeat(y, len(x)), np.tile(x, len(y)), rng)


def _prime_length(xp: Namespace, rng: np.random.Generator) -> float:
    """Within a graph. cuFFT takes another algorithm for such a length, whose plan must be made beforehand."""
    values = complex_normal(rng, (2, PRIME, PRIME))
    found = xp.asarray(values, dtype=np.complex64)

    def step() -> None:
        found[...] = planned_fft(found).fft2(found, (PRIME, PRIME)) / PRIME

    Replay(xp, step)(3)
    return _miss(found, np.fft.ifft2(values, norm="ortho"))  # four transforms would give the values back


def _scattered(xp: Namespace, rng: np.random.Generator) -> float:
    y, x = rng.uniform(-3, 3, (2, 20_000))
    return _against_sum(xp, LatticeAtPoints((96, 96), y, x), y, x, rng)


def _roots(xp: Namespace, rng: np.random.Generator) -> float:
    coefficients = complex_normal(rng, (300, 9))
    found = np.sort_complex(to_host(polynomial_roots(xp.asarray(coefficients))))
    return _miss(found, np.sort_complex([np.roots(each[::-1]) for each in coefficients]))


def _projections(xp: Namespace, rng: np.random.Generator) -> float:
    """Enough steps for a GPU to use its graph, by a rule that does not amplify rounding."""
    rule, steps, lengths = Rule(0.1, 0.5), 12, (2 * SHAPE[0], 2 * SHAPE[1])
    factors, sources = np.exp(1j * rng.normal(size=(2, *SHAPE))), complex_normal(rng, (3, *SHAPE))
    amplitudes, known = 0.1 * rng.random((2, *lengths)), rng.random((2, *lengths)) > 0.1
    inverse = np.full(SHAPE, 1 / amplitudes.size)
    periods = Periods(factors, xp.asarray(amplitudes, dtype=np.float32), known, xp.asarray(inverse, dtype=np.float32))
    found = fused(periods).loop(len(sources))(xp.asarray(sources, dtype=np.complex64), steps, rule, None)[1]
    field, total = np.zeros((len(sources), 2, *lengths), complex), 0 * sources
    for _ in range(steps):
        field += rule.size * np.fft.ifft2(sources[:, None] * factors, lengths, norm="forward")
        gain = np.where(known, amplitudes / abs(field), rule.unmeasured)
        back = np.fft.fft2(field * ((1 + rule.feedback) * gain - rule.memory) / rule.size)[..., : SHAPE[0], : SHAPE[1]]
        field *= rule.memory - rule.feedback * gain
        sources = (back * factors.conj()).sum(axis=1) * inverse
        total += sources
    return _miss(found, total)


def _likelihood(xp: Namespace, rng: np.random.Generator) -> float:
    field, amplitude = complex_normal(rng, (1001,)), rng.random(1001)
    cost, gradient = costs_and_slopes(xp.asarray(field), (xp.asarray(amplitude), *xp.ones((2, 1001))), 0.1, 0.0)
    x = 20 * amplitude * abs(field)
    root = np.hypot(x, 1.5)
    expected = np.sum(10 * (abs(field) - amplitude) ** 2 - 2.25 / (root + x) + np.log(root + 0.5) / 2)
    return max(_miss(cost.sum(), expected), _miss(gradient, 20 * field * (1 - 20 * amplitude**2 / (root + 0.5))))


def _words(xp: Namespace, rng: np.random.Generator) -> float:
    words, values = complex_normal(rng, (70, 16, TERMS)), complex_normal(rng, (3, TERMS, 70))
    words /= np.linalg.norm(words, axis=2, keepdims=True)
    found = WordList(xp.asarray(words)).nearest(xp.asarray(values))
    overlaps = np.einsum("cwt,rtc->rcw", words.conj(), values)
    chosen = abs(overlaps).argmax(axis=2)
    turns = np.exp(1j * np.angle(np.take_along_axis(overlaps, chosen[..., None], axis=2)))
    return _miss(found, (words[np.arange(70), chosen] * turns).transpose(0, 2, 1))


def _retrieved(job: RandomJob, xp: Namespace, only_fits: bool = False) -> Solution:
    load_kernels(xp)
    return solve_on(xp, check_request(job.pattern, job.antenna, job.frequency_hz), only_fits=only_fits)


def _field_error(job: RandomJob, solution: Solution, xp: Namespace) -> float:
    """The larger of its NSEs against the truth and against the CPU's field."""
    if solution.report.verdict != "solved":
        raise RuntimeError(f"the verdict was {solution.report.verdict}")
    others = [job.true_field] if xp is np else [job.true_field, _retrieved(job, np).field]
    found, *others = (field / np.linalg.norm(field) for field in (solution.field, *others))
    return max(2 - 2 * float(max(abs(np.vdot(found, other)), abs(np.vdot(found, other.conj())))) for other in others)


def _solve(xp: Namespace, rng: np.random.Generator) -> float:
    return _field_error(job := random_job(SHAPE, rng), _retrieved(job, xp), xp)


def _as_batch(jobs: Sequence[RandomJob], xp: Namespace) -> list[Solution]:
    load_kernels(xp)
    return [*in_lockstep([partial(_retrieved, job, xp, only_fits=True) for job in jobs], len(jobs))]


def _batch(xp: Namespace, rng: np.random.Generator) -> float:
    jobs = [random_job(BATCH_SHAPE, rng) for _ in range(2)]
    return max(_field_error(job, found, xp) for job, found in zip(jobs, _as_batch(jobs, xp), strict=True))


_CHECKS: list[tuple[str, Callable[[Namespace, np.random.Generator], float], float]] = [
    ("grid FFT", _grid, 1e-5),
    ("prime FFT", _prime_length, 1e-5),
    ("scattered FFT", _scattered, 1e-4),
    ("roots", _roots, 1e-10),
    ("projections", _projections, 1e-3),
    ("likelihood", _likelihood, 1e-5),
    ("words", _words, 1e-5),
    ("whole solve", _solve, 1e-4),
    ("batch", _batch, 1e-4),
]


def check_up(xp: Namespace) -> Iterator[Check]:
    for name, check, limit in _CHECKS:
        if check is _likelihood and xp is np and why_not_compiled():
            continue  # without its kernel, the likelihood is plain NumPy already
        try:
            yield Check(name, check(xp, np.random.default_rng(0)), limit)
        except Exception as error:  # one broken library must not hide how the others are
            yield Check(name, np.inf, limit, f"{type(error).__name__}: {error}")


class Timing(NamedTuple):
    side: int
    cpu_s: float
    gpu_s: float


def time_both(gpu: Namespace) -> Iterator[Timing]:
    """Whole solves of square random arrays."""
    for side in TIMED_SIDES:
        job = random_job((side, side), np.random.default_rng(0))
        yield Timing(side, *(_retrieved(job, xp).report.seconds for xp in (np, gpu)))


def time_batches(gpu: Namespace) -> Timing:
    """Small jobs, as many as a sweep solves at once: one by one on the CPU, and as one batch on the GPU."""
    (count, side), rng = TIMED_BATCH, np.random.default_rng(0)
    jobs = [random_job((side, side), rng) for _ in range(count)]
    # A lane of its own keeps each to one core, as it is in a sweep.
    solutions = [each for job in jobs for each in _as_batch([job], np)], _as_batch(jobs, gpu)
    return Timing(side, *(sum(each.report.seconds for each in found) for found in solutions))


def keep_gpu_for_batches(timing: Timing) -> bool:
    """Whether the finding could be stored for later sweeps."""
    return cache.keep(devices.MEASURED_BATCH, b"%d" % (timing.gpu_s < timing.cpu_s))


def keep_gpu_size(timings: Sequence[Timing]) -> tuple[int, bool]:
    """The count of elements from which `auto` is to take the GPU, and whether that could be stored for later jobs."""
    slower = max((each.side for each in timings if each.gpu_s >= each.cpu_s), default=0)
    size = min((each.side for each in timings if each.side > slower), default=2 * slower) ** 2
    return size, cache.keep(devices.MEASURED_SIZE, str(size).encode())
