import numpy as np
import pytest

from ringphase import InputError
from ringphase_service.formats.field_export import FarField, export_field
from support import files
from support.reading import assert_is_the_antenna, read

GRIDS = {
    7: {"theta_deg": files.THETA, "phi_deg": files.PHI},
    1: {"v": files.V, "u": files.U},
    9: {"el_deg": files.EL, "az_deg": files.AZ},
}


def far_field(grid, component):
    y, x = np.meshgrid(*GRIDS[grid].values(), indexing="ij")
    return FarField(GRIDS[grid], files.ludwig3(files.place_on(grid, x, y))[0], component, 10e9)


@pytest.mark.parametrize("component", ["x", "y", "theta", "lhcp"])
@pytest.mark.parametrize(("kind", "grid"), [("grd", 1), ("grd", 7), ("grd", 9), ("cut", 7), ("ffs", 7), ("ffd", 7)])
def test_the_readers_read_back_what_is_written(kind, grid, component):
    data = export_field(kind, far_field(grid, component))
    chosen = read(data, component=component)
    assert_is_the_antenna(chosen)
    np.testing.assert_allclose(read(data, component="total").pattern.power, chosen.pattern.power, rtol=1e-8)


def test_a_grid_that_a_format_cannot_hold_is_refused():
    with pytest.raises(InputError, match=r"θ and φ.*--grid"):
        export_field("ffd", far_field(1, "x"))
