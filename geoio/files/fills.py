"""Values that stand for "no data" in rasters and tables."""

# Fills such as −3.4e38 and −1.7e308 are often declared with too few digits to match, or not at all.
BEYOND_ANY_MEASUREMENT = 1e30

USUAL_FILLS = (0, 255, 32767, 65535, -999, -9999, -32768)
