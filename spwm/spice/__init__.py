"""The second witness: Pattern → deck → samples, by ngspice."""
