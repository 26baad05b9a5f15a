"""`ringphase demo`."""

import json
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ringphase_service.cli.options import DeviceChoice, DeviceOption
from ringphase_service.cli.serve import load_settings
from ringphase_service.cli.terminal import exit_for, progress_bar, show_row, show_summary

if TYPE_CHECKING:
    from ringphase_service.formats.result import Result


def _through_http(url: str, job: bytes, pattern: bytes) -> "Result":
    import httpx

    from ringphase_api import JobStatus
    from ringphase_service.formats.result import Result

    with httpx.Client(base_url=url, timeout=60, trust_env=False) as http, progress_bar() as show:
        posted = http.post("/v1/jobs", data={"job": job.decode()}, files={"pattern": ("pattern.npz", pattern)})
        status = JobStatus.model_validate(posted.raise_for_status().json())
        while status.state in ("queued", "running"):
            show(status.progress.stage, status.progress.fraction)
            time.sleep(0.1)
            status = JobStatus.model_validate(http.get(f"/v1/jobs/{status.id}").raise_for_status().json())
        if status.error:
            raise SystemExit(f"error: the job failed: {status.error}")
        return Result.from_npz(http.get(f"/v1/jobs/{status.id}/result").raise_for_status().content)


def demo(
    out_dir: Annotated[Path, Option(help="Where the inputs, result and picture go.")] = Path("ringphase-demo"),
    size: Annotated[int, Option(min=3, max=192, help="Elements a side.")] = 60,
    snr_db: Annotated[float, Option(min=0, max=200)] = 30,
    seed: Annotated[int, Option(min=0)] = 0,
    device: DeviceOption = DeviceChoice.auto,
) -> None:
    """Simulate a random array, and retrieve it through the HTTP service."""
    from ringphase_service.cli.outputs import check_output, write_output
    from ringphase_service.examples import match, random_array
    from ringphase_service.formats.result import to_npz
    from ringphase_service.http.server import Server
    from ringphase_service.pictures import demo_picture

    check_output("--out-dir", out_dir / "pattern.npz", (".npz",))
    example = random_array(size, snr_db, seed)
    pattern = to_npz(example.pattern)
    job = json.dumps(example.job, indent=2).encode()
    write_output("--out-dir", out_dir / "pattern.npz", pattern)
    write_output("--out-dir", out_dir / "job.json", job)
    show_row("simulated", f"a random {size} × {size} array at an SNR of {snr_db:g} dB")
    with tempfile.TemporaryDirectory() as data_dir:
        settings = load_settings(host="127.0.0.1", port=0, data_dir=data_dir, workers=1, device=device.value)
        with Server(settings).in_background() as url:
            show_row("posting to", f"{url}/v1/jobs")
            result = _through_http(url, job, pattern)
    field, excitations, error = match(example, result.arrays["field"], result.arrays["excitations"])
    write_output("--out-dir", out_dir / "result.npz", result.to_npz())
    write_output("--out-dir", out_dir / "demo.png", demo_picture(example, field, excitations, error))
    show_summary(result.report)
    show_row("true NSE", f"{error:.1e}")
    show_row("files", f"pattern.npz, job.json, result.npz and demo.png in {out_dir}")
    raise exit_for(result.report)
