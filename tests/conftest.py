import gc
import os

# The test processes fill the cores already, and BLAS's spare threads would spin while they wait for one.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """Every full collection would otherwise walk all the libraries that the tests have imported."""
    gc.freeze()
    gc.set_threshold(20_000)
