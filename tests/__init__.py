import scipy.linalg  # noqa: F401  its BLAS must be loaded to be limited
from threadpoolctl import threadpool_limits

# The tests' own algebra is small, and idle BLAS threads would spin on the other test's core.
threadpool_limits(1)
