import numpy as np

from ringphase.inputs.request import check_request
from ringphase.problem.problem import Problem
from ringphase.search.model import Model
from support.scenes import FREQUENCY


def problem_of(case, xp=np):
    request = check_request(case.pattern, case.antenna, FREQUENCY)
    return Problem(request.setup, xp)


def model_of(case, xp=np, design=None):
    return Model.before_any_fit(problem_of(case, xp), np.random.default_rng(0), design)
