"""One known current, written in the layout of each instrument and program.

The layouts are those of real exports; the numbers and names are made up here.
"""

import numpy as np

START, STEP, COUNT = -0.02, 1e-4, 600
TIMES = START + STEP * np.arange(COUNT)
AMPS = 0.25 + 8 * np.sin(2 * np.pi * 50 * TIMES + 0.5) + 0.4 * np.sin(2 * np.pi * 250 * TIMES)


def rows(form, end="\n"):
    """``form`` may use the row's number k, the time t in s or ms, the current i in A or ma, and a voltage v."""
    pairs = enumerate(zip(TIMES, AMPS, strict=True))
    return "".join(form.format(k=k, t=t, ms=1e3 * t, i=i, ma=1e3 * i, v=27 * i) + end for k, (t, i) in pairs)


def commas(text):
    return text.replace(".", ",")


def tektronix_beside():
    settings = ["Record Length,6.000000e+02", "Sample Interval,1.000000e-04", "Trigger Point,2.000000e+02", ","]
    settings += ["Source,CH1", "Vertical Units,A", "Horizontal Units,s", "Pt Fmt,Y", "Model Number,TDS0000"]
    lines = rows(",,{t:17.12f},{i:10.5f},", "\r\n").splitlines(keepends=True)
    return "".join(left + line for left, line in zip(settings + [","] * COUNT, lines, strict=False))


def raw(binary, plot="Transient Analysis", axis="time\ttime"):
    head = (
        f"Title: bridge\nDate: today\nPlotname: {plot}\nFlags: real\nNo. Variables: 4\nNo. Points: {COUNT}\n"
        f"Variables:\n\t0\t{axis}\n\t1\tv(a)\tvoltage\n\t2\ti(vdc)\tcurrent\n\t3\ti(lload)\tcurrent\n"
    )
    if binary:
        return f"{head}Binary:\n".encode() + np.column_stack((TIMES, 27 * AMPS, -abs(AMPS), AMPS)).tobytes()
    return f"{head}Values:\n" + rows(" {k}\t{t:.15e}\n\t{v:.15e}\n\t1.0e+00\n\t{i:.15e}\n")


PLAIN = "time,current\n" + rows("{t:.4f},{i:.5f}")
_TEXTS = {
    "rigol": "X,CH1,Start,Increment,\r\nSequence,Volt,-2.000000e-02,1.000000e-04\r\n" + rows("{k},{i:.5e},", "\r\n"),
    "rigol with settings in the header": "CH1V,t0 = -2.0e-02, tInc = 1.0e-04,\n" + rows("{i:.5e},,"),
    "tektronix beside": tektronix_beside(),
    "tektronix above": "Model,MSO0000\nFirmware Version,1.00\n\nHorizontal Units,S,\nSample Interval,0.0001,\n"
    "Record Length,600,\nProbe Attenuation,500,10\nVertical Units,V,A\nLabel,,\nTIME,CH1,CH2\n"
    + rows("{t:.4e},{v:.1f},{i:.5f}"),
    "tektronix saved again": "TIME,CH2\r" + rows("{t:.3f},{i:.5f}", "\r"),
    "keysight": "x-axis,1,4\nsecond,Volt,Ampere\n-20.2E-03,,\n-20.1E-03,,\n" + rows("{ms:+.4f}E-03,{v:+.5E},{i:+.8E}"),
    "siglent": "Record Length,Analog:600\nSample Interval,CH1:0.0001000\nVertical Units,CH1:V,,,\n"
    "Horizontal Units,us,,,\nSource,CH1\nSecond,Volt\n" + rows("{t:.11f},{i:.5f}"),
    "lecroy": "LECROYXX0000,00000,Waveform\nSegments,1,SegmentSize,600\nSegment,TrigTime,TimeSinceSegment1\n"
    "#1,01-Jan-2020 12:00:00,0     \nTime,Ampl\n" + rows("{t:.8g},{i:.6g}"),
    "picoscope": "Time,Channel A\r\n(ms),(mA)\r\n\r\n" + rows("{ms:.8f},{ma:.8f}", "\r\n"),
    "picoscope in german": "Frequenz;Kanal A\n(ms);(V)\n\n" + commas(rows("{ms:.8f};{i:.8f}")),
    "ltspice": "time\tV(out)\tI(L1)\r\n" + rows("{t:.15e}\t{v:.6e}\t{i:.6e}", "\r\n"),
    "wrdata": rows(" {t: .8e}  {i: .8e} "),
    "raw binary": raw(True),
    "raw ascii": raw(False),
    "raw after an operating point": raw(True, "Operating Point", "v(b)\tvoltage") + raw(True),
    "plain": PLAIN,
    "no header": rows("{t:.4f},{i:.5f}"),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "windows code page": ("Zeit [µs];Strom [A]\n" + rows("{ms:.1f}e3;{i:.5f}")).encode("cp1252"),
    "titles and empty rows": "Run 7, 300 V\n,\nt (ms),I / mA\n,\n" + rows("{ms:.1f},{ma:.2f}\n,") + "End of data\n",
    "units in a row": "t;u;i\nms;V;mA\n" + commas(rows("{ms:.1f};{v:.1f};{ma:.2f}")),
    "units in the cells": "t,i\n" + rows("{ms:.1f} ms,{ma:.2f} mA"),
    "quoted, with thousands": '"t (ms)","i (mA)"\n' + rows('"{ms:.1f}","{ma:,.2f}"'),
    "negatives in brackets": "t,v,i\n"
    + "".join(f"{t:.4f},1,{f'({-i:.5f})' if i < 0 else f'{i:.5f}'}\n" for t, i in zip(TIMES, AMPS, strict=True)),
    "first row without a time": "t (ms),v,i (mA)\nn/a,1.5,2.5\n" + rows("{ms:.1f},{v:.1f},{ma:.2f}"),
    "pandas with its index": ",time_s,current_a\n" + rows("{k},{t:.4f},{i:.5f}"),
    "numpy": "# t [ms]  i [A]\n" + rows("{ms:.18e} {i:.18e}"),
    "time last": "current (A),time (s)\n" + rows("{i:.5f},{t:.4f}"),
    "newest first": "time,current\n" + "".join(rows("{t:.4f},{i:.5f}").splitlines(keepends=True)[::-1]),
}
FILES = {name: text if isinstance(text, bytes) else text.encode() for name, text in _TEXTS.items()}
