"""Exit with 1 if libngspice has to be installed."""

import contextlib
import ctypes
import sys

from spwm.spice import locate

if locate.setting():
    sys.exit(0)  # Installing would not mend a wrong setting, and spwm itself explains one.
for candidate in locate.candidates():
    with contextlib.suppress(OSError):
        ctypes.CDLL(candidate)
        sys.exit(0)
sys.exit(1)
