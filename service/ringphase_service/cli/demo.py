"""`ringphase demo`."""

import json
import tempfile
from pathlib import Path
from typing import Annotated

from typer import Option

from ringphase_service.cli.jobs import await_result, connect
from ringphase_service.cli.options import DeviceChoice, DeviceOption
from ringphase_service.cli.terminal import exit_for, show_row, show_summary


def demo(
    out_dir: Annotated[Path, Option(help="Where the inputs, result and picture go.")] = Path("ringphase-demo"),
    size: Annotated[int, Option(min=3, max=192, help="Elements a side.")] = 60,
    snr_db: Annotated[float, Option(min=0, max=200)] = 30,
    seed: Annotated[int, Option(min=0)] = 0,
    port: Annotated[int, Option(min=0, max=65535, help="Of its server. By default any free one.")] = 0,
    device: DeviceOption = DeviceChoice.auto,
) -> None:
    """Simulate a random array, and retrieve it through the HTTP service."""
    from ringphase_api.result import to_npz
    from ringphase_service.cli.outputs import check_output, write_output
    from ringphase_service.http.server import Server
    from ringphase_service.settings import Settings
    from ringphase_service.tasks.simulation import match, random_array
    from ringphase_service.views.demo_picture import demo_picture

    check_output("--out-dir", out_dir / "pattern.npz", (".npz",))
    example = random_array(size, snr_db, seed)
    pattern = to_npz(example.pattern)
    job = json.dumps(example.job, indent=2).encode()
    write_output("--out-dir", out_dir / "pattern.npz", pattern)
    write_output("--out-dir", out_dir / "job.json", job)
    show_row("simulated", f"a random {size} × {size} array at an SNR of {snr_db:g} dB")
    with tempfile.TemporaryDirectory() as data_dir:
        # Not from the environment, which may name a facility's real database.
        settings = Settings.model_construct(
            port=port, data_dir=Path(data_dir), device=device.value, log_level="warning"
        )
        with Server(settings).in_background() as url, connect(url, None) as client:
            show_row("posting to", f"{url}/v1/jobs")
            result = await_result(client, client.submit(("pattern.npz", pattern), example.job))
    error = match(example, result.arrays["field"], result.arrays["excitations"])[2]
    write_output("--out-dir", out_dir / "result.npz", result.to_npz())
    write_output("--out-dir", out_dir / "demo.png", demo_picture(example, result.arrays))
    show_summary(result.report)
    show_row("true NSE", f"{error:.1e}")
    show_row("files", f"pattern.npz, job.json, result.npz and demo.png in {out_dir}")
    raise exit_for(result.report)
