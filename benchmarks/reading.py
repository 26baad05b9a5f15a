"""How long a large text file takes to read, over numpy.loadtxt on the same numbers.

python benchmarks/reading.py [--megabytes 100]
"""

import argparse
import io
import time
from collections.abc import Callable

import numpy as np

from ringphase_api.job import PatternOptions
from ringphase_service.formats.patterns.choose import read_patterns
from ringphase_service.formats.upload import Upload

CST_TITLES = (
    "Theta [deg.]  Phi [deg.]  Abs(E)[V/m]  Abs(Theta)[V/m]  Phase(Theta)[deg.]  Abs(Phi)[V/m]  Phase(Phi)[deg.]  "
    "Ax.Ratio[dB]\n--------\n"
)


def seconds(work: Callable[..., object], *arguments: object) -> float:
    """The better of two, since the first also pays for fresh memory."""
    times = []
    for _ in range(2):
        began = time.perf_counter()
        work(*arguments)
        times.append(time.perf_counter() - began)
    return min(times)


def numbers(side: int, columns: int, with_angles: bool) -> str:
    block = np.random.default_rng(0).uniform(1, 2, (side * side, columns))
    if with_angles:
        block[:, 0], block[:, 1] = np.divmod(np.arange(side * side), side)
        block[:, :2] *= 90 / side, 360 / side
    return (" ".join(["%.10E"] * columns) + "\n") * len(block) % tuple(block.ravel().tolist())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=float, default=100)
    size = parser.parse_args().megabytes * 1e6
    titles = "Theta [deg],Phi [deg],Amp [dB],Phase [deg]\n"
    formats: dict[str, tuple[int, bool, Callable[[int, str], str]]] = {
        "GRASP .grd": (4, False, lambda n, body: f"++++\n1\n1 1 2 7\n0 0\n0 0 360 90\n{n} {n} 0\n{body}"),
        "HFSS .ffd": (4, False, lambda n, body: f"0 90 {n}\n0 360 {n}\n{body}"),
        "CST ASCII": (8, True, lambda n, body: CST_TITLES + body),
        "CSV": (4, True, lambda n, body: titles + body.replace(" ", ",")),
        "CSV, decimal commas": (
            4,
            True,
            lambda n, body: titles.replace(",", ";") + body.replace(" ", ";").replace(".", ","),
        ),
        "CSV, a remark and a gap": (4, True, lambda n, body: titles + body.replace(" ", ",") + "# end\n91,0,,\n"),
    }
    for name, (columns, with_angles, write) in formats.items():
        side = int((size / (17 * columns)) ** 0.5)
        body = numbers(side, columns, with_angles)
        floor = seconds(lambda data: np.loadtxt(io.TextIOWrapper(io.BytesIO(data))), body.encode())
        ours = seconds(read_patterns, Upload("pattern", name, write(side, body).encode()), None, PatternOptions())
        print(f"{name:26} {ours / floor:4.1f} × loadtxt ({floor:.1f} s)", flush=True)


if __name__ == "__main__":
    main()
