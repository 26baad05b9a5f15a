"""All that the service takes from the engine, beside the public names. These may change with any release."""

from ringphase import planning
from ringphase.api import load_kernels, solve, solve_together
from ringphase.backend import devices
from ringphase.backend.arrays import NDArray, complex_normal, to_host
from ringphase.backend.cpu.compiling import why_not_compiled
from ringphase.backend.nufft import why_no_cufinufft
from ringphase.backend.reuse import kept
from ringphase.backend.threads import usable_cores
from ringphase.batching import batch_size, device_for, is_small
from ringphase.checkup import check_up, keep_gpu_for_batches, keep_gpu_size, time_batches, time_both
from ringphase.coupling.couple import radiate
from ringphase.diagnose.reference import compare_with_reference
from ringphase.diagnose.surface import surface_per_radian
from ringphase.diagnose.zernike import zernike
from ringphase.inputs import limits, units, values
from ringphase.inputs.antennas import Antenna, is_vector
from ringphase.inputs.codes import check_entries
from ringphase.inputs.geometry import PERIOD_MARGIN, build_radiator, source_like
from ringphase.inputs.options import Options
from ringphase.inputs.pattern import COORDINATES, PLANE, checked, coordinates, directions_of
from ringphase.inputs.request import Request, check_request, drive_of
from ringphase.inputs.space import QUANTITIES, check_clearance, is_in_space, probes_of
from ringphase.methods.rings.puzzle import puzzle_comb
from ringphase.operators.grid import LatticeGrid, centred
from ringphase.radiating import Source
from ringphase.sampling.far_field import FarField
from ringphase.sampling.poses import Sampling
from ringphase.sampling.sphere import COMPONENTS, Frame
from ringphase.sources.currents import Dipoles
from ringphase.sources.radiator import Radiator
from ringphase.synthesis.api import run as run_synthesis
from ringphase.synthesis.masks import Region
from ringphase.synthesis.repair import Repair, RepairCost, design_mask
from ringphase.synthesis.request import SynthesisRequest, check_synthesis
from ringphase.synthesis.setting import Target

__all__ = [
    "COMPONENTS",
    "COORDINATES",
    "PERIOD_MARGIN",
    "PLANE",
    "QUANTITIES",
    "Antenna",
    "Dipoles",
    "FarField",
    "Frame",
    "LatticeGrid",
    "NDArray",
    "Options",
    "Radiator",
    "Region",
    "Repair",
    "RepairCost",
    "Request",
    "Sampling",
    "Source",
    "SynthesisRequest",
    "Target",
    "batch_size",
    "build_radiator",
    "centred",
    "check_clearance",
    "check_entries",
    "check_request",
    "check_synthesis",
    "check_up",
    "checked",
    "compare_with_reference",
    "complex_normal",
    "coordinates",
    "design_mask",
    "device_for",
    "devices",
    "directions_of",
    "drive_of",
    "is_in_space",
    "is_small",
    "is_vector",
    "keep_gpu_for_batches",
    "keep_gpu_size",
    "kept",
    "limits",
    "load_kernels",
    "planning",
    "probes_of",
    "puzzle_comb",
    "radiate",
    "run_synthesis",
    "solve",
    "solve_together",
    "source_like",
    "surface_per_radian",
    "time_batches",
    "time_both",
    "to_host",
    "units",
    "usable_cores",
    "values",
    "why_no_cufinufft",
    "why_not_compiled",
    "zernike",
]
