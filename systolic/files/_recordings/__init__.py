"""Recordings, read as a row for each sample and a column for each channel, with full scale at ±1."""
