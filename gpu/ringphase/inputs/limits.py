"""The largest problems that are accepted. Memory grows in step with each."""

MAX_SIDE = 1024
MAX_ELEMENTS = 512 * 512
MAX_SAMPLES = 2048 * 2048  # of all a job's patterns together
MAX_PATTERNS = 16
MAX_DENSE_ENTRIES = 25_000_000  # samples × elements, where each element has its own pattern
MAX_LAYOUT_LOBES = 512 * 512  # of a free layout, over the scan
LEAST_SAMPLES = 8
MAX_KNOWN = 256
MAX_KNOWN_ENTRIES = 4_200_000  # known values × elements

# In space.
MAX_BEAM_PATTERNS = 768  # a codebook of 256 beams, in up to three polarisations
MAX_ENCLOSURE_AREA = 160  # square wavelengths, as currents; a larger one is spherical modes, and needs regular spheres
MAX_ENCLOSURE_RADIUS = 25  # wavelengths from the range's origin, of those modes
MAX_RADIATED_ENTRIES = 500_000_000  # points at which a result is evaluated × its sources
FARTHEST = 1e7  # wavelengths
MAX_SPACE_ENTRIES = 40_000_000  # different readings × elements or modes

# Of a calibration with a fixed probe.
MAX_STEPPED_ELEMENTS = 4096
MAX_CODE_ENTRIES = 140_000_000  # readings × elements
MAX_PROBE_ENTRIES = 1_000_000  # directions × elements

# These grow as 2^N.
MAX_FLIPPING = 22  # elements in a row
MAX_INFLATION = 48
MAX_ROW_SAMPLES = 20_000
MAX_LINE = 16  # elements a side

MAX_REGIONS = 16  # of a mask
MAX_CORNERS = 200
