import numpy as np

from ringphase_api.job import PatternOptions
from ringphase_service.formats.patterns.choose import read_patterns
from ringphase_service.formats.upload import Upload
from support import files


def read(data, frequency=10e9, **options):
    data = data.encode() if isinstance(data, str) else data
    (chosen,) = read_patterns(Upload("pattern", "file", data), frequency, PatternOptions(**options), False)
    return chosen


def places_of(pattern):
    pairs = {1: (pattern.v, pattern.u), 7: (pattern.theta_deg, pattern.phi_deg), 9: (pattern.el_deg, pattern.az_deg)}
    kind, (rows, columns) = next((kind, pair) for kind, pair in pairs.items() if pair[0] is not None)
    if rows.shape != pattern.power.shape:
        rows, columns = np.meshgrid(rows, columns, indexing="ij")
    return files.place_on(kind, columns, rows)


def assert_is_the_antenna(chosen, phase=True, holes=False):
    """Its x component at 10 GHz, in the directions that the reader gives."""
    pattern = chosen.pattern
    expected, measured = files.ludwig3(places_of(pattern))[0], np.isfinite(pattern.power)
    assert measured.sum() >= 27
    assert measured.all() != holes
    np.testing.assert_allclose(pattern.power[measured], abs(expected[measured]) ** 2, rtol=1e-6)
    assert (chosen.reference is not None) == phase
    if phase:
        np.testing.assert_allclose(chosen.reference[measured], expected[measured], rtol=1e-6)
