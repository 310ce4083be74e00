"""Every stated limit on input. ``docs/limits.md`` lists them for users."""

PULSES = 10_000
HARMONIC = 100_000
ELIMINATED = 100
SETTINGS_BYTES = 4 * 2**20  # a study file or a device description
SIMULATION_SECONDS = 600.0  # the default time-out of one ngspice run
SIMULATION_POINTS = 20_000_000
