#!/bin/sh
# Writes the reference decks beside this file. Each runs in plain ngspice: ngspice -b -r out.raw FILE
set -e
cd "$(dirname "$0")"
spwm netlist --method centered -o h-bridge-ideal.cir
spwm netlist --switch linear --dead-time 2us -o h-bridge-linear.cir
spwm netlist --switch mosfet -o h-bridge-mosfet.cir
spwm netlist --method centered --filter-l 3mH --filter-c 10uF --filter-damping 3 -o h-bridge-filter.cir
spwm netlist --phases 3 --pulses 5 -o three-phase-ideal.cir
spwm netlist --phases 3 --pulses 3 --switch igbt -R 3 --emf 130 --emf-angle -15 -o three-phase-igbt-motor.cir
