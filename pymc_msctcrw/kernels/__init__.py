"""The numerical core, in NumPy and Numba. It knows nothing of PyMC or of `Tracks`.

Kernels see a data set as plain arrays:

time : (rows,)
    Time since the first row of the row's segment.
segments : (segments, 3) integers
    First row, one past the last row, and animal.
xy : (rows, 2)
    NaN where a row has no position.
error : (rows,) or (rows, 2, 2)
    Variances when every error is circular, else covariances. The rank picks the specialisation.

Parameters have a leading animal axis, of length 1 when the animals share them. They come by
name: the fixes' in `parameters.Parameters`, and the path's in `switching.Switching`.
"""
