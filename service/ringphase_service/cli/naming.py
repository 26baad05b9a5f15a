"""An error names a job's field. A user who gave that field as a flag, or has yet to, is told the flag."""

from __future__ import annotations

import re
from collections.abc import Sequence

FLAGS = {
    r"antenna\.n[xy]": "--array",
    r"antenna\.d[xy]_m": "--spacing",
    r"antenna\.diameter_m": "--diameter",
    r"antenna\.focal_length_m": "--focal-length",
    r"antenna\.(size|radius)_m.*": "--enclosure",
    r"antenna\.offset_m.*": "--offset",
    r"antenna\.rotation_deg.*": "--rotation",
    r"antenna\.polarisation": "--polarisation",
    r"pattern(?:s\.\d+|\[\d+\])?\.radius_m": "--radius",
    r"pattern(?:s\.\d+|\[\d+\])?\.component": "--component",
    r"frequency_hz": "--frequency",
    r"time_budget_s": "--time-budget",
    r"pattern(?:s\.\d+|\[\d+\])?\.defocus_m": "--defocus",
    r"pattern(?:s\.\d+|\[\d+\])?\.z_m": "--z",
    r"pattern(?:s\.\d+|\[\d+\])?\.code": "--code",
    r"output_grid.*": "--grid",
    r"probe.*": "--probe",
    r"patterns\.\d+\.elevation_deg": "--elevation",
    r"elevation_deg": "--elevations",
    r"labels.*": "--label",
    r"mask\.sidelobe_db": "--sidelobe-db",
    r"limits\.peak_loss_db": "--max-peak-loss-db",
    r"limits\.squint_deg": "--max-squint-deg",
    r"limits\.widening": "--max-widening",
}
_JOB_FIELD = re.compile(r" \(job field [^)]*\)")


def in_flags(field: str, cause: str, arguments: Sequence[str]) -> str:
    """The whole message. With a job file, a field keeps its name unless its flag was given too."""
    given = {argument.partition("=")[0] for argument in arguments}
    flag = next((flag for name, flag in FLAGS.items() if re.fullmatch(name, field)), None)
    own = f"--{re.sub(r'^patterns[.][0-9]+[.]|[.][0-9]+$', '', field).replace('_', '-')}"
    if "--job" not in given:
        cause = _JOB_FIELD.sub("", cause)
    if flag in given or (flag and "--job" not in given and cause.startswith("is required")):
        return f"{flag}: {cause}"
    return f"{own if own in given else field}: {cause}"
