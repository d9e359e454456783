import pytest

from tools.fuzz import targets


@pytest.mark.parametrize("name", targets())
@pytest.mark.slow
def test_each_target_takes_its_seeds(name):
    target = targets()[name]
    seeds = target.seeds()
    assert seeds
    for seed in seeds[::3]:
        target.check(seed)
