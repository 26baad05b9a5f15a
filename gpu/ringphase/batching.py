"""How a job uses the machine: its device, its cores, and how many like it are solved as one batch."""

from __future__ import annotations

import numpy as np

from ringphase.backend import devices
from ringphase.backend.arrays import Namespace
from ringphase.backend.lockstep import present_lane
from ringphase.backend.threads import usable_cores
from ringphase.inputs.request import Request
from ringphase.problem.problem import DENSE_ELEMENTS, DENSE_ENTRIES

MOST_LANES = 16  # each holds a whole solve in the host's memory
GPU_ENTRIES = 1e8  # of all the lanes together
# With fewer samples, each product is so short that threads lose more by taking turns with Python than they gain.
THREADS_FROM_SAMPLES = 12_000


def _samples(request: Request) -> int:
    return sum(each.used.size for each in request.measurements)


def _entries(request: Request) -> int:
    return request.radiator.support.size * _samples(request)


def is_small(request: Request) -> bool:
    """Whether a GPU does only its fits, as rows of a batch, and the host all the rest."""
    has_room = request.radiator.support.size <= DENSE_ELEMENTS and _entries(request) <= DENSE_ENTRIES
    return has_room and not request.is_stepped


def device_for(request: Request, device: devices.Device, in_batch: bool) -> devices.Choice:
    choice = devices.choose(device, int(request.radiator.support.sum()), in_batch and is_small(request))
    if request.is_stepped and choice.xp is not np:
        return devices.Choice(np, "a calibration with a fixed probe runs on the CPU")
    return choice


def cores_for(request: Request, xp: Namespace) -> int:
    is_brief = _samples(request) < THREADS_FROM_SAMPLES and not (request.is_stepped or request.setup.probes)
    return 1 if xp is not np or present_lane() or is_brief else usable_cores()


def batch_size(request: Request, device: devices.Device) -> int:
    """How many jobs like this one are worth solving at once. A CPU gains nothing from it."""
    if not is_small(request) or device_for(request, device, in_batch=True).xp is np:
        return 1
    return int(np.clip(GPU_ENTRIES // _entries(request), 1, MOST_LANES))
