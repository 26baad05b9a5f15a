"""Method `rings`, from its start to its verdict."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ringphase.errors import InputError
from ringphase.fit.clock import NEARLY_DONE, Clock
from ringphase.methods.outcome import Outcome, cause_or, conclude, unbounded
from ringphase.methods.rings.sources import crossword_source
from ringphase.search.model import Model
from ringphase.search.search import Search
from ringphase.verdict import judge


def rings(model: Model, clock: Clock) -> Outcome:
    """The journal paper's procedure alone. It has no second start, so that it can never show uniqueness."""
    search = Search(model, clock)
    clock.enter("rings")
    found = crossword_source(model, clock.spent)
    if found is None:
        raise InputError("method", "'rings' needs a scan that covers at least one whole ring; use 'auto'")
    search.adopt(model.orient(found[0]))
    clock.enter("verdict", NEARLY_DONE)
    evidence = judge.with_structure(search, judge.fit_evidence(search))
    source = search.best.source.astype(np.complex128)
    outcome = conclude(search, source, evidence, "rings", cause_or(evidence, "rings_only"), unbounded(search))
    return replace(outcome, phase_threshold_deg=float(np.degrees(found[1])))
