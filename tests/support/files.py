"""One asymmetric antenna's far field, written as each tool writes it. A mirrored axis or a swapped column shows.

The writers here share no code with the product's.
"""

import io

import numpy as np

FREQUENCIES = (9e9, 10e9)
THETA, PHI = np.arange(0, 181, 20.0), np.arange(0, 361, 45.0)
AZ, EL = np.arange(-60, 61, 15.0), np.arange(-40, 51, 15.0)
U, V = np.linspace(-0.5, 0.6, 9), np.linspace(-0.4, 0.3, 7)


def ludwig3(place, frequency=10e9):
    """(Ex, Ey) towards unit vectors `[3, ...]`."""
    x, y, z = place
    ex = (1.5 + z + 0.4 * x) * (1 + 0.3 * y) * np.exp(1j * (2 * x - y + x * y) * frequency / 10e9) * frequency / 10e9
    return ex, 0.2j * ex * (1 + 0.5 * x)


def towards(theta, phi):
    theta, phi = np.broadcast_arrays(np.radians(theta), np.radians(phi))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])


def place_on(kind, x, y):
    """By GRASP's IGRID."""
    if kind == 1:
        return np.stack([x, y, (1 - x * x - y * y) ** 0.5])
    if kind == 7:
        return towards(y, x)
    if kind == 5:
        return towards(np.hypot(x, y), np.degrees(np.arctan2(y, -x)))
    az, el, sign = np.radians(x), np.radians(y), -1 if kind in (4, 6) else 1
    if kind in (4, 9):
        return np.stack([sign * np.sin(az) * np.cos(el), np.sin(el), np.cos(az) * np.cos(el)])
    return np.stack([sign * np.sin(az), np.cos(az) * np.sin(el), np.cos(az) * np.cos(el)])


def spherical(place, phi_deg=None, frequency=10e9):
    ex, ey = ludwig3(place, frequency)
    phi = np.arctan2(place[1], place[0]) if phi_deg is None else np.radians(phi_deg)
    return ex * np.cos(phi) + ey * np.sin(phi), ey * np.cos(phi) - ex * np.sin(phi)


def in_basis(icomp, place, phi_deg=None, frequency=10e9):
    ex, ey = ludwig3(place, frequency)
    right, left = (ex + 1j * ey) / 2**0.5, (ex - 1j * ey) / 2**0.5
    return {
        1: spherical(place, phi_deg, frequency),
        2: (right, left),
        3: (ex, ey),
        4: ((abs(right) + abs(left)) / 2**0.5 + 0j, abs(abs(right) - abs(left)) / 2**0.5 + 0j),
        9: (np.hypot(abs(ex), abs(ey)) + 0j, (right / left) ** 0.5),
    }[icomp]


def rows(*columns, between=" ", style="{:.10E}"):
    parts = [part for c in columns for part in ((c.real, c.imag) if np.iscomplexobj(c) else (c,))]
    return "".join(between.join(map(style.format, row)) + "\n" for row in zip(*map(np.ravel, parts), strict=True))


def grd(kind=7, icomp=1, limited=False, shift=(0, 0)):
    xs, ys = {1: (U, V), 7: (PHI, THETA)}.get(kind, (AZ, EL))
    x, y = np.meshgrid(xs, ys)
    text = f"Field data in grid\nFREQUENCIES [GHz]:\n 0.9E+01\n 0.1E+02\n++++\n1\n2 {icomp} 2 {kind}\n"
    text += f"{shift[0]} {shift[1]}\n" * 2
    dx, dy = shift[0] * (xs[1] - xs[0]), shift[1] * (ys[1] - ys[0])
    for frequency in FREQUENCIES:
        one, other = in_basis(icomp, place_on(kind, x, y), x if kind == 7 else None, frequency)
        text += f"{xs[0] - dx} {ys[0] - dy} {xs[-1] - dx} {ys[-1] - dy}\n{len(xs)} {len(ys)} {int(limited)}\n"
        for row in range(len(ys)):
            first = row % 3 * limited
            text += f"{first + 1} {len(xs) - first}\n" * limited + rows(one[row, first:], other[row, first:])
    return text.encode()


def cut(conical=False):
    text = ""
    for frequency in FREQUENCIES:
        for constant in (20.0, 50.0, 130.0):
            running = np.arange(0, 360, 40.0) if conical else np.arange(-80, 81, 20.0)
            theta, phi = np.broadcast_arrays(*((constant, running) if conical else (running, constant)))
            text += "Field data in cuts" * conical
            text += f"\n{running[0]} {running[1] - running[0]} 9 {constant} 1 {1 + conical} 2\n"
            text += rows(*spherical(towards(theta, phi), phi, frequency))
    return text.encode()


def _ludwig2(kind, az, el):
    """The field along the directions in which az and el grow, found by differencing."""
    place = place_on(kind, az, el)
    theta, phi = np.degrees(np.arccos(place[2])), np.degrees(np.arctan2(place[1], place[0]))
    along_theta, along_phi = spherical(place)
    vector = along_theta * towards(theta + 90, phi) + along_phi * towards(90, phi + 90)
    ways = [place_on(kind, az + a, el + e) - place_on(kind, az - a, el - e) for a, e in ((1e-4, 0), (0, 1e-4))]
    return [(vector * way).sum(0) / np.linalg.norm(way, axis=0) for way in ways]


def cst_ascii(axes="theta", quantity="Dir.", unit="dBi"):
    if axes == "theta":
        second, first = np.meshgrid(PHI - 180, THETA, indexing="ij")
        names, fields = ("Theta", "Phi  ", "Theta", "Phi  "), spherical(towards(first, second), second)
    else:
        az, el = np.meshgrid(AZ, EL)
        along_az, along_el = _ludwig2(9 if axes == "elev" else 10, az, el)
        first, second = (el, az) if axes == "elev" else (az, el)
        names = ("Elev.", "Azim.", "Azim", "Elev") if axes == "elev" else ("Alpha", "Epsi.", "Alpha", "Epsil")
        fields = along_az, along_el
    powers = [abs(fields[0]) ** 2 + abs(fields[1]) ** 2, *(abs(field) ** 2 for field in fields)]
    total, *levels = (10 * np.log10(p) if "dB" in unit else p if quantity == "Dir." else p**0.5 for p in powers)
    title = f"{names[0]} [deg.]  {names[1]} [deg.]  Abs({quantity:4})[{unit:6}]  "
    title += "".join(f"Abs({name})[{unit:6}]  Phase({name})[deg.]  " for name in names[2:]) + "Ax.Ratio[dB    ]\n"
    phases = [np.angle(field, deg=True) % 360 for field in fields]
    return (
        title + "-" * 99 + "\n" + rows(first, second, total, levels[0], phases[0], levels[1], phases[1], 0 * total)
    ).encode()


def ffs():
    phi, theta = np.meshgrid(PHI, THETA, indexing="ij")
    text = "// CST Farfield Source File\n\n// Version:\n3.0\n\n// Data Type\nFarfield\n\n// #Frequencies\n2\n\n"
    text += "// Position\n0 0 0\n\n// zAxis\n0 0 1\n\n// xAxis\n1 0 0\n\n"
    text += "// Radiated/Accepted/Stimulated Power , Frequency\n"
    text += "".join(f"0.4\n0.45\n0.5\n{frequency:e}\n\n" for frequency in FREQUENCIES)
    for frequency in FREQUENCIES:
        text += f"\n// >> Total #phi samples, total #theta samples\n{len(PHI)} {len(THETA)}\n\n// >> Phi, Theta, ...\n"
        text += rows(phi, theta, *spherical(towards(theta, phi), phi, frequency))
    return text.encode()


def ffd(frequencies=FREQUENCIES):
    phi, theta = np.meshgrid(PHI, THETA)
    text = f"0 180 {len(THETA)}\n0 360 {len(PHI)}\n" + f"Frequencies {len(frequencies)}\n" * bool(frequencies)
    for frequency in frequencies or [10e9]:
        text += f"Frequency {frequency:e}\n" * bool(frequencies) + rows(*spherical(towards(theta, phi), phi, frequency))
    return text.encode()


def hfss_long():
    phi, theta = np.meshgrid(PHI, THETA, indexing="ij")
    text = '"Freq [GHz]","Phi [deg]","Theta [deg]","dB(GainL3X) []"\n'
    for frequency in FREQUENCIES:
        level = 20 * np.log10(abs(ludwig3(towards(theta, phi), frequency)[0]))
        text += rows(0 * phi + frequency / 1e9, phi, theta, level, between=",")
    return text.encode()


def hfss_wide():
    pairs = [(frequency, phi) for frequency in FREQUENCIES for phi in PHI]
    titles = "".join(f",\"mag(rEL3X) [mV] - Freq='{f / 1e9:g}GHz' Phi='{phi:g}deg'\"" for f, phi in pairs)
    levels = [1e3 * abs(ludwig3(towards(THETA, phi), frequency)[0]) for frequency, phi in pairs]
    return (f'"Theta [deg]"{titles}\n' + rows(THETA, *levels, between=",")).encode()


def ffe():
    phi, theta = np.meshgrid(PHI, THETA, indexing="ij")
    text = "##File Type: Far field\n##File Format: 7\n** exported\n"
    for frequency in FREQUENCIES:
        text += f"\n#Request Name: Front\n#Frequency: {frequency:E}\n#No. of Theta Samples: {len(THETA)}\n"
        text += f"#No. of Phi Samples: {len(PHI)}\n#No. of Header Lines: 1\n"
        text += (
            '#  "Theta"  "Phi"  "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)" "Gain(Theta)""Gain(Phi)""Gain(Total)"\n'
        )
        text += rows(theta, phi, *spherical(towards(theta, phi), phi, frequency), phi, phi, phi)
    return text.encode()


def nec():
    text = "   NUMERICAL ELECTROMAGNETICS CODE\n\n  1 2 3 4 5 6 7 8 9 10 11 12\n"
    for frequency in FREQUENCIES:
        text += f"\n FREQUENCY : {frequency / 1e6:.4E} MHz\n\n ---------- RADIATION PATTERNS -----------\n\n"
        text += (
            " THETA PHI VERTC HORIZ TOTAL AXIAL TILT SENSE MAGNITUDE PHASE MAGNITUDE PHASE\n DEGREES DEGREES DB DB\n"
        )
        for index, (phi, theta) in enumerate((phi, theta) for phi in PHI for theta in THETA):
            fields = " ".join(
                f"{abs(f):.8E} {np.angle(f, deg=True):.6f}" for f in spherical(towards(theta, phi), phi, frequency)
            )
            text += f" {theta:7.2f} {phi:7.2f}  1.90-999.99  1.90 0.0000 0.00 "
            text += f"{('LINEAR', '', 'LEFT')[index % 3]:6} {fields}\n"
    return (text + "\n\n TOTAL RUN TIME: 1 msec\n").encode()


def nsi(system="Az/El"):
    first, second = np.meshgrid(*((THETA, PHI) if system == "Th-Ph" else (AZ, EL)))
    place = towards(first, second) if system == "Th-Ph" else place_on(9 if system == "Az/El" else 10, first, second)
    names = "Theta (deg)  Phi (deg)" if system == "Th-Ph" else "Azimuth (deg)  Elevation (deg)"
    text = "Far-field amplitude, Eprincipal: Linear\nNSI2000 V4.6.3, Filename:測定.nsi\nFar-field display setup\n"
    text += "".join(f"   Span = 1.0 deg, #pts = {count}\n" for count in first.shape)
    text += f"   Coordinate system: {system}; Polarization: L3\nFar-field transform setup\nSelected beam(s) 1 of 2\n"
    text += "Beam  Frequency\n----  ---------\n1     10.0000000  GHz\n\nMeasured data:\n   X (meters)\n   #pts = 126\n"
    field = ludwig3(place)[0]
    text += f"   {names}    Amp      Phase   P-pol Data starts on next line:\n"
    return (text + rows(first, second, 20 * np.log10(abs(field)), np.angle(field, deg=True))).encode("cp932")


def fits(tables=None, frequency=10e9):
    """`tables` are (defocus, u, v, power)."""

    def unit(cards, data=b""):
        header = "".join(f"{key:8}= {value!r}".ljust(80) for key, value in cards.items()) + "END".ljust(80)
        return header.encode().ljust(-(-len(header) // 2880) * 2880) + data.ljust(-(-len(data) // 2880) * 2880, b"\0")

    u, v = np.meshgrid(U, V)
    tables = tables or [
        (dz, u, v, abs(ludwig3(place_on(1, u, v))[0]) ** 2 * (1 + 50 * dz)) for dz in (-0.01, 0.0, 0.01)
    ]
    data = unit({"SIMPLE": "T", "BITPIX": 8, "NAXIS": 0, "FREQ": frequency})
    for dz, *columns in tables:
        cards = {"XTENSION": "BINTABLE", "BITPIX": 8, "NAXIS": 2, "NAXIS1": 24, "NAXIS2": columns[0].size, "TFIELDS": 3}
        for index, name in enumerate(("U", "V", "BEAM"), 1):
            cards |= {f"TTYPE{index}": name, f"TFORM{index}": "D"}
        data += unit(cards | {"DZ": dz}, np.stack(columns, axis=-1).astype(">f8").tobytes())
    return data


def table_rows():
    """Titles and rows of θ, φ and dB."""
    phi, theta = np.meshgrid(PHI, THETA)
    level = np.round(20 * np.log10(abs(ludwig3(towards(theta, phi))[0])), 8)
    return [["Theta [deg]", "Phi [deg]", "Amp (dBm)"], *np.stack([theta, phi, level], -1).reshape(-1, 3).tolist()]


def delimited(table=None, between=",", end="\n"):
    return "".join(between.join(map(str, row)) + end for row in table or table_rows())


def xlsx(table=None):
    from openpyxl import Workbook

    book, buffer = Workbook(), io.BytesIO()
    book.active.append(["Notes", "chamber 2"])
    sheet = book.create_sheet("Scan")
    for row in [["Antenna 7"], [], *(table or table_rows())]:
        sheet.append([None, *row])
    book.save(buffer)
    return buffer.getvalue()


def mat(**variables):
    from scipy.io import savemat

    buffer = io.BytesIO()
    savemat(buffer, variables or {"u": U, "v": V, "power": abs(ludwig3(place_on(1, *np.meshgrid(U, V)))[0]) ** 2})
    return buffer.getvalue()


def nsi_near(pattern):
    """In inches, with x slowest."""
    y, x = np.meshgrid(pattern.y_m / 0.0254, pattern.x_m / 0.0254)
    text = "Near-field amplitude\nNSI2000 V4.6.3\nNear-field display setup:\n"
    text += f"  X (inches)\n  #pts = {len(x)}\n  Y (inches)\n  #pts = {x.shape[1]}\nMeasured data:\n"
    text += f"  Probe-to-AUT spacing: {pattern.z_m / 0.0254:.9f}  in\n\n   X (inches)  Y (inches)    Amp      Phase\n"
    return (text + rows(x, y, 10 * np.log10(pattern.power.T), 0 * x)).encode()


def grd_near(pattern):
    """In millimetres, with three components."""
    x, y, field = 1e3 * pattern.x_m, 1e3 * pattern.y_m, pattern.power**0.5 + 0j
    text = f"near\n++++\n1\n1 3 3 3\n0 0\n{x[0]} {y[0]} {x[-1]} {y[-1]}\n{len(x)} {len(y)} 0\n"
    return (text + rows(field, 0.01 * field, 0.5 * field)).encode()
