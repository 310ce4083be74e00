"""The first witness: the current that a pattern should drive, by closed form and by an event solver."""
