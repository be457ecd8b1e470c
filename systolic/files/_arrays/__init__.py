"""Files of arrays: those of NumPy, MATLAB and Octave, and Matrix Market."""
