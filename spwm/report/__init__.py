"""Results → figures, pages and tables. Nothing is computed here."""

from spwm.api import stand_in

stand_in(__name__)
