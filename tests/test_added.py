"""A field that is added after a release stays out of seeds while it has its default."""

from attrs import Factory, field, frozen

from cieemu import added


@frozen
class Entry:
    size: int = 1
    tagged: int = field(default=0, metadata={**added.LATER, "unit": "bytes"})
    derived: int = field(
        default=Factory(lambda self: 2 * self.size, takes_self=True), metadata=added.LATER
    )


def test_defaults_are_left_out_also_inside_a_list():
    assert added.stable_repr([Entry(size=3)]) == "[Entry(size=3)]"


def test_other_values_are_shown():
    assert added.stable_repr(Entry(tagged=5, derived=7)) == "Entry(size=1, tagged=5, derived=7)"
