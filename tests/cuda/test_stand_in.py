"""The whole solve through the CuPy code path, on a stand-in that fails when code bypasses the backend."""

import sys

import numpy as np
import pytest

import ringphase
from ringphase import checkup
from ringphase.backend import devices, nufft
from ringphase.backend.roots import polynomial_roots
from ringphase.fit.clock import Clock
from ringphase.inputs.request import check_request
from ringphase.problem.problem import Problem
from ringphase.search import locking, sidelobes_first
from ringphase.search.model import Model
from ringphase.verdict import rules
from support import kernel_twins, strict_cupy, wires
from support.antennas import DISH, as_built, coded_pair, dish_maps, flat_topped, near_planes, tapered
from support.scenes import FREQUENCY, WAVELENGTH, noise, nse, one_period, positions, row, scene


def test_the_stand_in_refuses_host_arrays_and_implicit_copies(cupy):
    array = cupy.ones(3)
    for misuse in (np.asarray, np.sum, np.exp, lambda a: a + np.ones(3), lambda a: np.ones(3) * a):
        with pytest.raises(TypeError):
            misuse(array)
    assert isinstance(array.sum(), cupy.ndarray)
    assert not hasattr(cupy.linalg, "eigvals")


@pytest.mark.further
def test_the_stand_in_offers_only_what_cupy_has():
    real = pytest.importorskip("cupy")
    offered = {
        real: [*strict_cupy.FUNCTIONS, "asarray", "copyto", "RawKernel"],
        real.fft: strict_cupy.FFT,
        real.linalg: strict_cupy.LINALG,
        real.ndarray: [*strict_cupy.METHODS, *strict_cupy.ATTRIBUTES, "data", "get"],
        real.cuda.MemoryPointer: ["ptr"],
        real.cuda: ["is_available", "get_current_stream", "MemoryPool", "using_allocator"],
        real.cuda.MemoryPool: ["malloc"],
        real.fft.config: ["get_plan_cache"],
        real.cuda.runtime: strict_cupy.RUNTIME,
        real.cuda.Stream: ["begin_capture", "end_capture", "is_capturing"],
        real.cuda.Graph: ["launch"],
        pytest.importorskip("cupyx.scipy.fft"): ["get_fft_plan"],
    }
    assert [name for owner, names in offered.items() for name in names if not hasattr(owner, name)] == []


HOLES = np.random.default_rng(0).random((12, 12)) > 0.03
SCENES = {
    "whole period": scene((6, 7)),
    "holes at the Nyquist rate": scene((6, 6), 45, u=one_period(12), v=one_period(12), keep=HOLES),
    "noise-free": scene((5, 5), 300),
}


@pytest.mark.parametrize("case", SCENES.values(), ids=SCENES)
def test_device_arrays_in_give_device_arrays_out(cupy, case):
    pattern = ringphase.Pattern(**{name: cupy.asarray(array) for name, array in case.arrays.items()})
    solution = ringphase.retrieve(pattern, case.antenna, FREQUENCY)
    assert (solution.report.device, solution.report.verdict) == ("cuda", "solved")
    assert strict_cupy.counts["rician"] > 0
    assert case.field_error(solution.field.get()) < 3e-4


@pytest.mark.further
@pytest.mark.parametrize("kind", ["array", "known amplitude", "elements"])
def test_scattered_coded_patterns_with_a_design_and_a_calibration(cupy, kind):
    rng, pitch = np.random.default_rng(0), 0.7 * WAVELENGTH
    design, (x, y) = noise(rng, 5, 6), np.meshgrid(positions(6, pitch), positions(5, pitch))
    source = abs(design) * np.exp(1j * np.angle(as_built(design, rng)))
    antenna = ringphase.Array(6, 5, pitch, pitch)
    if kind == "elements":
        antenna, design, source = ringphase.Elements(x.ravel(), y.ravel()), design.ravel(), source.ravel()
    patterns, field = coded_pair(source, x, y, *rng.uniform(-0.7, 0.7, (2, 500)), 40, rng)
    options = {"design": ringphase.Design(design, amplitude_known=kind == "known amplitude"), "device": "cuda"}
    solution = ringphase.retrieve(patterns, antenna, FREQUENCY, fit=["drift", "background", "pointing"], **options)
    assert (solution.report.device, solution.report.verdict) == ("cuda", "solved")
    assert nse(field, solution.field) < 1e-4


@pytest.mark.further
@pytest.mark.parametrize("assumed", ["smooth_illumination", "few_faults"])
def test_the_assumptions(cupy, monkeypatch, assumed):
    monkeypatch.setattr(locking, "GENTLE_STARTS", 2)
    monkeypatch.setattr(rules, "EXHAUSTED", 3)
    design = tapered(8, 8)
    case = scene(design * np.exp(0.3j * np.random.default_rng(0).normal(size=(8, 8))), 25)
    given = ringphase.Design(design) if assumed == "few_faults" else None
    report = case.retrieve(design=given, device="cuda", time_budget_s=60).report
    assert report.device == "cuda"
    assert assumed in [each.name for each in report.assumptions]


@pytest.mark.further
def test_a_start_from_the_sidelobes_is_the_hosts(cupy, monkeypatch):
    monkeypatch.setattr(sidelobes_first, "SIDELOBE_ROUNDS", 3)
    monkeypatch.setattr(sidelobes_first, "TOP_ROUNDS", 2)
    case = scene(flat_topped(12, np.random.default_rng(0)), 40)
    setup = check_request(case.pattern, case.antenna, FREQUENCY).setup
    models = [Model.before_any_fit(Problem(setup, xp), np.random.default_rng(0)) for xp in (np, cupy)]
    on_host, on_device = (sidelobes_first.SidelobesFirst(model).source(Clock(60)) for model in models)
    assert nse(on_host, on_device.get()) < 1e-3


@pytest.mark.further
def test_a_dish(cupy):
    patterns, field = dish_maps(0.0, 40)
    assert nse(field, ringphase.retrieve(patterns, DISH, FREQUENCY, device="cuda").field) < 1e-3


def test_the_tree_search_gives_the_hosts_answer(cupy):
    case = scene((6, 6))
    on_device, on_host = (case.retrieve(method="tree", device=device) for device in ("cuda", "cpu"))
    assert (on_device.report.device, on_host.report.device) == ("cuda", "cpu")
    assert strict_cupy.counts["companion_roots"] == 1, "one launch takes all the rings"
    np.testing.assert_allclose(on_device.field, on_host.field, atol=1e-3)


@pytest.mark.parametrize(("installed", "cause"), [(None, "cuda12 or cuda13"), (strict_cupy.module(False), "no GPU")])
def test_cuda_without_a_gpu_is_an_error_and_auto_falls_back(monkeypatch, installed, cause):
    monkeypatch.setitem(sys.modules, "cupy", installed)
    case = scene((3, 3))
    with pytest.raises(ringphase.DeviceError, match=cause):
        case.retrieve(device="cuda")
    assert case.retrieve(device="auto").report.device == "cpu"


@pytest.mark.parametrize(
    ("step", "owner", "name"),
    [("a kernel", "", "RawKernel"), ("an FFT", "fft", "fft"), ("a matrix product", "ndarray", "__matmul__")],
)
def test_auto_takes_a_gpu_only_if_each_of_its_libraries_works_and_otherwise_says_why(monkeypatch, step, owner, name):
    def missing(*_):
        raise RuntimeError("libsomething.so.12 is not found")

    monkeypatch.setitem(sys.modules, "cupy", cupy := strict_cupy.module())
    monkeypatch.setattr(getattr(cupy, owner, cupy), name, missing)
    monkeypatch.setenv("RINGPHASE_GPU_FROM_ELEMENTS", "0")
    report = scene((3, 3)).retrieve(device="auto").report
    assert (report.device, report.device_note.startswith(f"{step} failed")) == ("cpu", True)
    with pytest.raises(ringphase.DeviceError, match=f"{step} failed.*libsomething"):
        scene((3, 3)).retrieve(device="cuda")


def test_auto_takes_the_gpu_from_the_size_that_the_doctor_has_measured(cupy, monkeypatch, tmp_path):
    monkeypatch.setenv("RINGPHASE_CACHE_DIR", str(tmp_path))
    report = scene((3, 3)).retrieve(device="auto").report
    assert (report.device, report.device_note) == ("cpu", "by default, a GPU is used only from 10,000 elements on")
    timings = [checkup.Timing(2, 1, 0.9), checkup.Timing(3, 1, 2), checkup.Timing(4, 3, 2), checkup.Timing(5, 9, 2)]
    assert checkup.keep_gpu_size(timings) == (16, True)
    assert [devices.choose("auto", elements).xp for elements in (15, 16)] == [np, cupy]
    assert checkup.keep_gpu_size(timings[:2]) == (36, True)


@pytest.mark.parametrize("fault", [None, "no library", "no room"])
def test_a_gpus_non_uniform_fft_is_single_and_falls_back_to_the_host(cupy, monkeypatch, fault):
    def plan(*given, real=strict_cupy._Plan, **options):
        made.append(options["dtype"])
        if fault:
            raise RuntimeError("Error creating plan.")
        return real(*given, **options)

    made = []
    monkeypatch.setattr(sys.modules["cufinufft"], "Plan", plan)
    monkeypatch.setattr(nufft, "why_no_cufinufft", lambda _: "libcudart.so.12" if fault == "no library" else None)
    assert checkup._scattered(cupy, np.random.default_rng(0)) < 1e-4
    assert made == ["complex64"] * (fault != "no library")


def test_long_polynomials_stay_off_the_gpu(cupy):
    roots = polynomial_roots(cupy.asarray(np.poly(np.arange(1, 10))[None, ::-1]))
    np.testing.assert_allclose(np.sort(roots.get()[0].real), np.arange(1, 10), atol=1e-6)
    assert not strict_cupy.counts["companion_roots"]


@pytest.mark.further
def test_the_doctor_passes_a_sound_device_and_names_a_wrong_kernel(cupy, cli, monkeypatch, tmp_path):
    monkeypatch.setenv("RINGPHASE_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(checkup, "TIMED_SIDES", (4, 5))
    monkeypatch.setattr(checkup, "TIMED_BATCH", (2, 4))
    code, out, _ = cli("doctor")
    assert (code, "Stand-in, 8 GB" in out, out.count("ok: ")) == (0, True, 9)
    assert ("5 × 5" in out, f"from {devices.gpu_from_elements()} elements" in out) == (True, True)
    assert f"take the {'GPU' if devices.gpu_for_batches() else 'CPU'} for a small antenna's sweep" in out
    monkeypatch.setattr("ringphase.checkup._CHECKS", checkup._CHECKS[:-2])
    monkeypatch.setattr(kernel_twins, "reflect", lambda *_: None)
    code, out, _ = cli("doctor", "--device", "cuda")
    assert (code, [line.split()[0] for line in out.splitlines() if "FAILED" in line]) == (1, ["projections"])
    assert cli("doctor", "--device", "cpu")[0] == 0


@pytest.mark.parametrize(
    "method", ["auto", "rings", "lines", "concentric", "flipping", "inflation", "positive", "near field"]
)
@pytest.mark.further
def test_side_information_and_the_other_methods(cupy, method):
    case = row(noise(np.random.default_rng(0), 5), 60) if method in ("flipping", "inflation") else scene((3, 3), 60)
    options = {
        "method": method,
        "known_excitations": [ringphase.KnownExcitation(at, case.source.flat[at]) for at in (0, 1)],
    }
    patterns = case.pattern
    if method == "positive":
        case = scene(abs(case.source) + 0j, 60)
        patterns, options = case.pattern, {"real_positive": True}
    elif method == "near field":
        patterns, options = (
            near_planes(case.source, case.antenna.dx_m, [2, 4], 60, np.random.default_rng(0), reach=4)[0],
            {},
        )
    solution = ringphase.retrieve(patterns, case.antenna, FREQUENCY, device="cuda", **options)
    assert solution.report.device == "cuda"
    assert case.source_error(solution.excitations) < 1e-3 or (method, solution.report.verdict) == (
        "concentric",
        "poor_fit",
    )


@pytest.mark.further
@pytest.mark.parametrize(
    ("kind", "only_fits"),
    [("chamber", False), ("chamber", True), ("currents", False), ("currents", True), ("modes", False)],
)
def test_a_job_in_space(gpu, monkeypatch, kind, only_fits):
    rng = np.random.default_rng(0)
    monkeypatch.setattr("ringphase.batching.DENSE_ELEMENTS", 800 * only_fits)
    if kind == "chamber":
        case = wires.chamber(rng, (2, 3), coupling=0, shifters=0, known="one")
    elif kind == "currents":
        case = wires.spheres(rng, wires.any_antenna(rng, "helix", 0.8), ("theta", "phi"))
    else:
        monkeypatch.setattr("ringphase.inputs.geometry.MAX_ENCLOSURE_AREA", 0)
        case = wires.large(rng, 1.4, last_deg=150, room=wires.Range(rng, -50))
        case.patterns[0].power[5:8, 10:14] = np.nan
    found = case.retrieve(device="cuda", self_calibrate=kind == "chamber")
    assert (found.report.device, found.report.verdict) == ("cuda", "solved")
    assert case.nse(found) < 1e-3
