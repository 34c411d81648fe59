"""A release's surface may be added to. Nothing in it is ever removed or reordered."""

import json

import pytest

from tests.support.cli import ROOT
from tests.support.surface import surface

RELEASES = sorted((ROOT / "tests/fixtures/surface").glob("*.json"))


def _in_order(released, current):
    rest = iter(current)
    return all(name in rest for name in released)


KEPT = {
    "in place": lambda released, current: current[: len(released)] == released,
    "in order": _in_order,
    "present": lambda released, current: set(released) <= set(current),
    "required": lambda released, current: set(current) <= set(released),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_what_each_release_offered_is_still_there(tmp_path):
    current = surface(tmp_path)
    broken = [
        f"{path.stem}, {owner}: {names} ({kind}), now {current[kind].get(owner)}"
        for path in RELEASES
        for kind, owners in json.loads(path.read_text()).items()
        for owner, names in owners.items()
        if not KEPT[kind](names, current[kind].get(owner, []))
    ]
    assert RELEASES
    assert broken == []


@pytest.mark.parametrize(
    ("kind", "allowed", "refused"),
    [
        ("in place", ["abc"], ["a", "ba", "acb"]),
        ("in order", ["abc", "acb"], ["a", "ba"]),
        ("present", ["abc", "ba"], ["a"]),
        ("required", ["ab", "a"], ["abc"]),
    ],
)
def test_each_kind_of_promise_tells_an_addition_from_a_break(kind, allowed, refused):
    kept = [names for names in allowed + refused if KEPT[kind](list("ab"), list(names))]
    assert kept == allowed
