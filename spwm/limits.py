"""Every stated limit on input. ``docs/limits.md`` lists them for users."""

PULSES = 10_000
HARMONIC = 100_000
ELIMINATED = 100
SETTINGS_BYTES = 4 * 2**20  # a study file or a device description
SIMULATION_SECONDS = 600.0  # the default time-out of one ngspice run
SIMULATION_POINTS = 20_000_000
LIBRARY_BYTES = 32 * 2**20  # a SPICE library with all that it includes
LIBRARY_FILES = 200  # that a SPICE library includes
LIBRARY_NESTING = 20  # of a SPICE library's includes, and of its subcircuits
LIBRARY_LINE = 200_000  # characters in a line of a SPICE part, with its continuations
PART_PINS = 16  # of a part in a SPICE library
PART_ELEMENTS = 2_000  # in a part, with its subcircuits written out
PART_TERMS = 200_000  # in all of a part's expressions, with their functions and parameters written out
PART_TRIAL_SECONDS = 60.0  # for finding out in ngspice how a part is wired and driven
CAPTURE_BYTES = 2 * 2**30  # a file for compare
CAPTURE_SAMPLES = 50_000_000  # its rows
CAPTURE_COLUMNS = 10_000  # its columns, or a raw file's vectors
CAPTURE_PREAMBLE_LINES = 2_000  # the text above its table
STUDY_CASES = 50_000  # in one study, with every listed case, point of the sweep and sample
JOBS = 1024  # worker processes of one study
LIMITED_HARMONIC = 1000  # the highest order that a study's own limits may name
RESULTS_BYTES = 2**30  # results.json, or one saved file of a case
