from numba.core.caching import CacheImpl

from sklearn_frp.core._compiling import cached


def test_loops_run_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr(CacheImpl, "_locator_classes", [])
    assert cached()(lambda number: 2 * number)(3) == 6
