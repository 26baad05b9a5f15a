"""`ringphase doctor`."""

import platform
from importlib.metadata import version
from typing import Any

from typer import Exit

from ringphase_service.cli.options import DeviceChoice, DeviceOption
from ringphase_service.cli.terminal import FAILED, show_row


def _show_times(gpu: Any) -> None:
    from ringphase.internal import keep_gpu_for_batches, keep_gpu_size, time_batches, time_both

    timings = []
    show_row("array", "CPU seconds  GPU seconds")
    for each in time_both(gpu):
        show_row(f"{each.side} × {each.side}", f"{each.cpu_s:11.2f}  {each.gpu_s:11.2f}")
        timings.append(each)
    size, is_kept = keep_gpu_size(timings)
    how = "auto will now do so" if is_kept else f"to have auto do so, set RINGPHASE_GPU_FROM_ELEMENTS={size}"
    show_row("choice", f"take the GPU from {size:,} elements; {how}")
    batch = time_batches(gpu)
    show_row(f"{batch.side} × {batch.side} sweep", f"{batch.cpu_s:11.2f}  {batch.gpu_s:11.2f}")
    is_quicker = batch.gpu_s < batch.cpu_s
    by_hand = f"to have auto do so, set RINGPHASE_GPU_FOR_SWEEPS={is_quicker:d}"
    how = "auto will now do so" if keep_gpu_for_batches(batch) else by_hand
    show_row("choice", f"take the {'GPU' if is_quicker else 'CPU'} for a small antenna's sweep; {how}")


def doctor(device: DeviceOption = DeviceChoice.auto) -> None:
    """Check the device's results, and exit 1 if one is off. With a GPU, measure from which size on it is faster."""
    from ringphase.internal import check_up, devices, usable_cores, why_no_cufinufft, why_not_compiled

    xp, passed = devices.select(device.value), True
    is_gpu = devices.name_of(xp) == "cuda"
    libraries = ", ".join(f"{name} {version(name)}" for name in ("ringphase", "numpy", "scipy", "llvmlite"))
    show_row("versions", f"{libraries}, Python {platform.python_version()}")
    show_row("device", devices.describe(xp))
    show_row("cores", usable_cores())
    if device == DeviceChoice.auto and (reason := devices.why_no_gpu()):
        show_row("no GPU", reason)
    if reason := why_not_compiled():
        show_row("no kernels", f"{reason}. The CPU uses SciPy's FFT instead, which is slower")
    if is_gpu and (reason := why_no_cufinufft(xp)):
        show_row("no cuFINUFFT", f"{reason}. The CPU does the transforms for scans that are not on a u-v grid")
    for check in check_up(xp):
        outcome = check.failure or f"error {check.error:.0e}, of {check.limit:.0e} allowed"
        show_row(check.name, f"{'ok' if check.passed else 'FAILED'}: {outcome}")
        passed &= check.passed
    if is_gpu and passed:
        _show_times(xp)
    raise Exit(0 if passed else FAILED)
