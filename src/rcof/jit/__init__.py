"""All that touches Numba's insides: kernels, subroutines, vectors and the cache."""
