import gzip
import re

import numpy as np
import pytest

from ringphase import InputError
from ringphase_service.formats import upload
from support import files
from support.reading import assert_is_the_antenna, places_of, read

WITH_PHASE = {
    **{f"grd {kind}, basis {icomp}": files.grd(kind, icomp) for kind in (1, 4, 5, 6, 7, 9, 10) for icomp in (1, 2, 3)},
    "grd, shifted": files.grd(1, 3, shift=(2, -1)),
    "grd, Fortran exponents": re.sub(rb"E([-+])00", rb"\g<1>000", files.grd()),
    **{f"CST {axes}": files.cst_ascii(axes) for axes in ("theta", "elev", "alpha")},
    "CST volts": files.cst_ascii(quantity="E", unit="V/m"),
    "CST dBV": files.cst_ascii(quantity="E", unit="dBV/m"),
    "CST linear directivity": files.cst_ascii(unit=""),
    "ffs": files.ffs(),
    "ffd": files.ffd(),
    "ffd without frequencies": files.ffd(()),
    "ffe": files.ffe(),
    "NEC": files.nec(),
    **{f"NSI {system}": files.nsi(system) for system in ("Az/El", "El/Az", "Th-Ph")},
    "gzip": gzip.compress(files.ffs()),
    "Windows line ends": files.grd().replace(b"\n", b"\r\n"),
    "UTF-16": files.ffe().decode().encode("utf-16"),
}


@pytest.mark.parametrize("data", WITH_PHASE.values(), ids=WITH_PHASE)
def test_the_default_is_the_ludwig3_copolar_field(data):
    assert_is_the_antenna(read(data))


def test_rows_with_limits_leave_holes():
    assert_is_the_antenna(read(files.grd(1, 3, limited=True)), holes=True)


@pytest.mark.parametrize("conical", [False, True])
def test_cuts_come_in_sets(conical):
    assert_is_the_antenna(read(files.cut(conical), set=1))
    with pytest.raises(InputError, match=r"set 0; set 1.*--set"):
        read(files.cut(conical))


@pytest.mark.parametrize("data", [files.hfss_long(), files.hfss_wide()], ids=["long", "wide"])
def test_hfss_reports(data):
    assert_is_the_antenna(read(data), phase=False)


def test_fits_tables_carry_their_defocus():
    assert_is_the_antenna(read(files.fits(), set=1), phase=False)
    assert read(files.fits(), set=0).pattern.defocus_m == -0.01


@pytest.mark.parametrize("icomp", [1, 2, 3, 4, 9])
def test_total_power_from_every_basis(icomp):
    chosen = read(files.grd(9, icomp), component="total")
    ex, ey = files.ludwig3(places_of(chosen.pattern))
    np.testing.assert_allclose(chosen.pattern.power, abs(ex) ** 2 + abs(ey) ** 2)
    assert "two fields" in chosen.reading.note


@pytest.mark.parametrize(("name", "icomp", "index"), [("cross", 3, 1), ("rhcp", 2, 0), ("lhcp", 2, 1), ("phi", 1, 1)])
@pytest.mark.parametrize("stored", [1, 2, 3])
def test_any_component_from_any_basis(stored, name, icomp, index):
    chosen = read(files.grd(1, stored), component=name)
    np.testing.assert_allclose(chosen.reference, files.in_basis(icomp, places_of(chosen.pattern))[index], atol=1e-8)


REFUSALS = {
    "open frequency": (files.ffs(), {"frequency": None}, "9 GHz.*10 GHz.*--frequency"),
    "absent frequency": (files.ffe(), {"frequency": 11e9}, "9 GHz.*10 GHz"),
    "absent set": (files.ffd(), {"set": 2}, "no set 2"),
    "absent component": (files.grd(7, 9), {"component": "co"}, "one of total"),
    "open component": (files.grd(7, 4), {}, "major, minor, total"),
    "ratios": (files.grd().replace(b"2 1 2 7", b"2 5 2 7"), {}, "line 7: .*hold no power"),
    "near grid": (files.grd().replace(b"2 1 2 7", b"2 3 3 8"), {}, "near field"),
    "near NSI": (files.nsi().replace(b"Azimuth (deg)  Elevation (deg)", b"X (meters) Y (meters)"), {}, "near field"),
    "near FEKO": (files.ffe().replace(b"Far field", b"Electric near field"), {}, "near field"),
    "huge grid": (files.grd().replace(b"\n9 10 0\n", b"\n90000 90000 0\n"), {}, "line 11: .*limit"),
    "a word among numbers": (files.ffd().replace(b"\n2.5", b"\nx.5", 1), {}, r"line \d+: 'x.5"),
}


@pytest.mark.parametrize(("data", "options", "cause"), REFUSALS.values(), ids=REFUSALS)
def test_refusals_name_their_cause(data, options, cause):
    with pytest.raises(InputError, match=cause):
        read(data, **options)


@pytest.mark.parametrize(
    "write", [files.grd, files.cut, files.cst_ascii, files.ffs, files.ffd, files.ffe, files.nec, files.nsi]
)
@pytest.mark.parametrize("within_line", [0, 25])
def test_a_truncated_file_is_refused_at_its_last_line(write, within_line):
    lines = write().splitlines(keepends=True)
    data = b"".join(lines[:-7]) + lines[-7][:within_line]
    with pytest.raises(InputError, match=f"line {len(data.splitlines())}: "):
        read(data, set=0, frequency=None)


def test_a_gzip_bomb_is_refused(monkeypatch):
    monkeypatch.setattr(upload, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks past the limit"):
        read(gzip.compress(bytes(2**23)))


def test_a_conical_cut_at_the_pole_keeps_the_basis_of_phi_zero():
    phi = np.arange(0, 360, 10.0)
    text = "cut\n0 10 36 0 1 2 2\n" + files.rows(*files.spherical(files.towards(0 * phi, 0), 0 * phi))
    assert_is_the_antenna(read(text))
