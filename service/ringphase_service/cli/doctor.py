"""`ringphase doctor`."""

import platform
from importlib.metadata import version

from typer import Exit

from ringphase_service.cli.options import DeviceChoice, DeviceOption
from ringphase_service.cli.terminal import FAILED, show_row


def doctor(device: DeviceOption = DeviceChoice.auto) -> None:
    """Report the device, and check its results against the host's. Exit 1 if one is off."""
    from ringphase.internal import check_up, devices

    xp, passed = devices.select(device.value), True
    libraries = ", ".join(f"{name} {version(name)}" for name in ("ringphase", "numpy", "scipy", "llvmlite"))
    show_row("versions", f"{libraries}, Python {platform.python_version()}")
    show_row("device", devices.describe(xp))
    if device == DeviceChoice.auto and (reason := devices.why_no_gpu()):
        show_row("no GPU", reason)
    for check in check_up(xp):
        outcome = check.failure or f"error {check.error:.0e}, of {check.limit:.0e} allowed"
        show_row(check.name, f"{'ok' if check.passed else 'FAILED'}: {outcome}")
        passed &= check.passed
    raise Exit(0 if passed else FAILED)
