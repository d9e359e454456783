import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.subjects import issued
from tools.fuzz import SEPARATOR
from tools.fuzz.usb import TARGETS

pytestmark = pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)


def test_a_session_that_comes_byte_by_byte_reaches_the_card(target):
    stream = target.seeds()[0].replace(SEPARATOR, b"")
    assert issued("cns").atr in target.check(SEPARATOR.join(bytes([byte]) for byte in stream))


@settings(max_examples=60)
@given(data=st.data())
def test_damaged_and_reordered_packets_raise_nothing_and_get_a_bounded_answer(target, data):
    first, *rest = target.seeds()[0].split(SEPARATOR)
    steps = [bytearray(step) for step in (first, *data.draw(st.permutations(rest)))]
    for _ in range(data.draw(st.integers(0, 6))):
        step = steps[data.draw(st.integers(0, len(steps) - 1))]
        start = data.draw(st.integers(0, len(step)))
        step[start : start + 1] = data.draw(
            st.binary(min_size=1, max_size=1) | st.binary(max_size=4)
        )
    target.check(SEPARATOR.join(steps))
