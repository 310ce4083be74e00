"""Pattern → C, CSV, JSON and PWL."""

from spwm.api import stand_in

stand_in(__name__)
