"""What `auto` may assume where one pattern says too little. Each assumption guides some starts, and is then tested.

None of them can make a verdict `solved`: that still takes starts which assume nothing, or the user's own design.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ringphase.backend.arrays import NDArray, abs2
from ringphase.fit import noise
from ringphase.fit.design import FAR_OFF
from ringphase.fit.priors import FewFaults, NearDesign
from ringphase.problem.cells import ENVELOPE
from ringphase.search.model import Model
from ringphase.search.search import AGREEMENT, Search
from ringphase.search.sidelobes_first import SidelobesFirst
from ringphase.search.smooth_sources import SmoothSources
from ringphase.verdict.evidence import Evidence

UNEVEN = 0.15  # relative variance of the power's envelope; that of speckle is under 0.1
SMOOTH_ENOUGH = 0.2  # what a smooth source may leave unexplained, against the mean power
NEAR_SMOOTH = 0.3  # the spread of the starts around it
FAULTY = 0.25  # an element's squared error, against its design's power
CLOSE_FIT = 1e-5  # of the mean power: the only model error that an assumption may leave
FEW = 0.15  # of the elements
SMOOTH_FOR_EACH_BLIND = 3  # runs around a smooth source
BEAM = 0.5  # of the power, which the top of a beam holds at least
SIDELOBES_FOR_EACH_BLIND, SIDELOBE_TRIES = 4, 10  # runs, of which about half succeed
PLAIN_EVERY = 4  # one in so many runs from the design still expects no large error
FRUITLESS_RUNS = 3  # blind ones that do not agree, before a field that rests on an assumption is returned


@dataclass(frozen=True)
class Assumption:
    name: Literal["smooth_source", "smooth_illumination", "few_faults", "random_errors"]
    held: bool  # whether the data bear it out


class Illumination(NamedTuple):
    source: NDArray
    residual: float
    ceiling: float  # the highest residual that its noise explains


class Assumptions:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._smooth: NDArray | None = None
        self._illuminated: NDArray | None = None
        self._tried_smooth = self._tried_faults = False
        self._from_sidelobes = list[int]()  # the places of those runs among all

    @property
    def _model(self) -> Model:
        return self._search.model

    def _may_be_smooth(self) -> bool:
        model, problem = self._model, self._model.problem
        if (
            not (model.is_unaided and problem.structure.has_band)
            or problem.real_positive
            or problem.radiator.is_linear()
        ):
            return False
        envelope = problem.cells.at_samples(problem.cells.average(abs(problem.power), ENVELOPE))
        return float(abs2(envelope).mean() / envelope.mean() ** 2) - 1 > UNEVEN

    def run_smooth(self) -> bool:
        """A run from the nearest smooth source, if there is one that comes near. The first is of its illumination."""
        search, model = self._search, self._model
        if not self._tried_smooth and self._may_be_smooth() and not search.clock.spent():
            self._tried_smooth, sources = True, SmoothSources(model, search.clock)
            search.clock.enter("fit")
            if sources.level(smooth := sources.nearest()) < SMOOTH_ENOUGH + model.noise.level:
                self._smooth, self._illuminated = smooth, sources.illuminated(smooth)
                search.run_assuming(self._illuminated)
                return True
        # Each must earn its turn: where blind starts agree, they are worth more.
        is_due = search.guided_starts - len(self._from_sidelobes) <= SMOOTH_FOR_EACH_BLIND * search.blind_starts + 1
        if self._smooth is None or not is_due or search.agreeing().count(False) > 1:
            return False
        if self.illumination() is not None:
            return False
        search.run_gently(NearDesign(model.problem, self._smooth, NEAR_SMOOTH), model.blind_prior)
        return True

    def _beam(self) -> SidelobesFirst | None:
        """While the sidelobes may lead to a field that other starts have not agreed on."""
        search, model = self._search, self._model
        if not (model.is_one_lattice_pattern and self._may_be_smooth() and model.frame.is_quick):
            return None
        if self._sidelobes_agree() or search.agreeing().count(False) > 1 or self.illumination() is not None:
            return None
        return beam if (beam := SidelobesFirst(model)).top_share > BEAM else None

    def run_sidelobes_first(self) -> bool:
        """A run that takes the sidelobes for the elements' random errors."""
        search = self._search
        if len(self._from_sidelobes) >= SIDELOBES_FOR_EACH_BLIND * search.blind_starts or not (beam := self._beam()):
            return False
        self._from_sidelobes.append(len(search.runs))
        search.clock.enter("projections")
        search.run_assuming(beam.source(search.clock))
        return True

    def may_fit_better(self, evidence: Evidence) -> bool:
        """A beam's wrong fields miss the data by less than a model's error may, and so can end a search too soon."""
        is_due = len(self._from_sidelobes) < SIDELOBE_TRIES and evidence.residual > evidence.noise_ceiling
        return is_due and not self._search.clock.spent() and self._beam() is not None

    def _sidelobes_agree(self) -> bool:
        """Whether two such runs have found the best field. They may share a flaw, which later ones would lack."""
        search = self._search
        if sum(search.distance(search.runs[at]) < AGREEMENT for at in self._from_sidelobes) < 2:
            return False
        return len(self._from_sidelobes) >= SIDELOBE_TRIES or search.study().level <= search.study().noise_ceiling

    def run_few_faults(self) -> bool:
        """A run from the design that expects a few large errors, if those that expect none have not agreed."""
        search, model, prior = self._search, self._model, self._model.prior
        if model.data_are_strong or type(prior) is not NearDesign or search.guided_starts < 2:
            return False
        if not self._tried_faults and len(search.agreeing()) >= search.guided_starts:
            return False
        if search.guided_starts % PLAIN_EVERY == 1:
            return False
        self._tried_faults = True
        search.run_gently(prior, FewFaults(model.problem, prior.mean, prior.spread))
        return True

    def illumination(self) -> Illumination | None:
        """The source with a smooth amplitude, if it fits the data to their noise with half the unknowns."""
        source, problem = self._illuminated, self._model.problem
        if source is None or (measured := self._search.study().measured_noise) is None:
            return None
        clean, spare = (
            abs2(problem.operator @ source),
            max(1 - problem.elements / problem.samples, noise.LEAST_SPARE),
        )
        level = noise.estimate(problem.power, clean, spare, self._model.noise, noise.SINGLE_FLOOR).level
        return Illumination(source, level, limit) if level <= (limit := measured.ceiling() + CLOSE_FIT) else None

    def are_all_there_is(self) -> bool:
        """Whether blind starts find nothing to agree on, while an assumption has led to a field."""
        search = self._search
        is_fruitless = search.blind_starts >= FRUITLESS_RUNS and search.agreeing().count(False) < 2
        return is_fruitless and (self.illumination() is not None or self._sidelobes_agree())

    def tested(self, source: NDArray) -> list[Assumption]:
        """Those that were tried, against the source that is returned."""
        problem, design, found = self._model.problem, self._model.design, list[Assumption]()
        source = source.astype(np.complex64)
        if self._tried_smooth:
            smooth = self._smooth
            near = smooth is not None and self._model.align(smooth, source)[1] < FAR_OFF
            found.append(Assumption("smooth_source", near))
        if self._illuminated is not None:
            found.append(Assumption("smooth_illumination", self.illumination() is not None))
        if self._from_sidelobes:
            found.append(Assumption("random_errors", self._sidelobes_agree()))
        if self._tried_faults and design:
            source = self._model.orient(source)
            faults = int((abs2(source - design.expected) > FAULTY * abs2(design.expected)).sum())
            found.append(Assumption("few_faults", faults <= FEW * problem.elements))
        return found
