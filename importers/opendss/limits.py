"""How much one model may ask for. Each limit is several times what a utility's largest model needs."""

from gridrisk.inputs import limits

FILE_MB = limits.TABLE_MB
TOTAL_MB = limits.MODEL_MB
FILES = limits.ARCHIVE_FILES
INCLUDE_DEPTH = limits.INCLUDE_DEPTH
ELEMENTS = limits.ELEMENTS
SECONDS = 600
# How many of a script's own Solve commands are followed, and the iterations of each.
SOLUTIONS = 10
ITERATIONS = 100

# Properties that size the engine's arrays, with the largest value taken.
COUNTS = {"phases": 24, "nphases": 24, "nconds": 24, "windings": 8, "numsteps": 100}
CURVE_POINTS = 10_000
