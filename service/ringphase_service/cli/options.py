"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option


class DeviceChoice(StrEnum):
    auto = "auto"
    cpu = "cpu"
    cuda = "cuda"


DeviceOption = Annotated[DeviceChoice, Option(envvar="RINGPHASE_DEVICE", help="auto takes a GPU if there is one.")]

JobFile = Annotated[Path | None, Option("--job", help="The job, as JSON. Flags override its fields.")]
ArraySize = Annotated[str | None, Option("--array", metavar="NXxNY", help="Elements along x and y, such as 60x60.")]
Spacing = Annotated[str | None, Option(help="Element spacing, such as 21.2mm, or 20mmx25mm per axis.")]
Diameter = Annotated[str | None, Option(help="A dish's diameter, such as 2.4m.")]
FocalLength = Annotated[str | None, Option(help="A dish's focal length.")]
Frequency = Annotated[str | None, Option(help="Such as 10GHz or 10e9. It also chooses among a file's frequencies.")]
DesignFile = Annotated[Path | None, Option(help="The excitations or aperture field as intended.")]
ElementsFile = Annotated[Path | None, Option(help="Element positions, and perhaps their patterns.")]
ElementPatternFiles = Annotated[
    list[Path] | None, Option("--element-pattern", help="A simulator's file: once for all elements, or once for each.")
]

SetIndex = Annotated[int | None, Option("--set", help="Which of a file's data sets, from 0.")]
Component = Annotated[str | None, Option(help="co (the default), cross, total, x, y, theta, phi, rhcp or lhcp.")]
Columns = Annotated[str | None, Option(help="A table's columns, such as u,v,power or theta_deg,phi_deg,power_db.")]
Scale = Annotated[str | None, Option(help="db, power or amplitude, where a table does not say.")]
Angles = Annotated[str | None, Option(help="deg or rad, where a table does not say.")]
Axes = Annotated[
    str | None,
    Option(help="What a table lacks: a cut's phi_deg=90, or a bare matrix's theta_deg=0:90:91,phi_deg=0:355:72."),
]

LayoutFile = Annotated[
    Path | None, Option("--layout", help="How to read the tables, as the dashboard saves it. Flags override it.")
]

DataDir = Annotated[Path | None, Option(help="Where jobs and results are kept.  [default: ringphase-data]")]
DatabaseUrl = Annotated[str | None, Option(help="postgresql://…, in place of SQLite in the data directory.")]
StorageUrl = Annotated[str | None, Option(help="A shared folder or s3://bucket/prefix, for uploads and results.")]

CaFile = Annotated[Path | None, Option(envvar="RINGPHASE_CA_FILE", help="The certificate to trust, for a private one.")]
Labels = Annotated[list[str] | None, Option("--label", metavar="NAME=VALUE", help="A job's label; repeatable.")]

NearField = Annotated[bool, Option("--near-field", help="The file is a near field on a plane.")]
Depth = Annotated[str | None, Option("--z", help="A near field's distance from the antenna, for each file: 0.1m,0.2m.")]
LengthUnit = Annotated[str | None, Option(help="m, cm, mm or in, where a near-field file does not say.")]

ResultFile = Annotated[Path, Option(help="The result: .npz, .json or .mat.")]
Exports = Annotated[
    list[Path] | None,
    Option(
        help="The report as .html, the source as .csv, a surface as .fits, "
        "or the field as .grd, .cut, .ffs, .ffd or .sph. Repeatable."
    ),
]
Phi = Annotated[str | None, Option(help="Angles φ in degrees, such as 0,45, for cuts along θ.")]
Seed = Annotated[int | None, Option(help="For the random starts.")]
TimeBudget = Annotated[float | None, Option(metavar="SECONDS", help="When to stop searching.")]
ServiceUrl = Annotated[
    str | None, Option(help="Solve on this service, and not here. Its key comes from RINGPHASE_KEY.")
]
Priority = Annotated[int | None, Option(help="In the service's queue; higher goes first.")]
Enclosure = Annotated[
    str | None, Option(help="Of an antenna that is known only by its size: a box such as 80x60x20mm, or a radius.")
]
Offset = Annotated[str | None, Option(metavar="X,Y,Z", help="The antenna's centre in the range, such as 30mm,-20mm,0.")]
Rotation = Annotated[str | None, Option(metavar="X,Y,Z", help="Degrees by which it is turned about x, then y, then z.")]
Polarisation = Annotated[
    str | None, Option(help="What an array radiates along +z: x, y, rhcp or lhcp. Both components are then retrieved.")
]
Radius = Annotated[
    str | None, Option(help="The probe's distance from the turntable's centre. Without it, the far field.")
]
Quantity = Annotated[str | None, Option(help="eirp_w or field_v2_m2, if the levels are absolute.")]
Track = Annotated[bool, Option("--track", help="A table's x, y and z, or its ranges, give each reading's own place.")]
