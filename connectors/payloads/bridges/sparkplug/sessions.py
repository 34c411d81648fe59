"""What the births heard on this connection have declared."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from connectors.model.tag_map import TagMap, Target
from connectors.payloads.bridges.sparkplug.wire import Address, Metric
from connectors.payloads.refusals import RefusalError
from connectors.words import Message

# mqtt-spb-wrapper declares its data in this folder, and then sends it without.
_DATA = "DATA/"


class Declared(NamedTuple):
    target: Target
    datatype: int


class Device:
    """A device, or a node's own metrics, from its birth to its death."""

    def __init__(self, address: Address, metrics: Sequence[Metric], tags: TagMap) -> None:
        self._address, self._tags = address, tags
        self.mapped: dict[str, Declared] = {}  # By the metric's name, then its member's.
        self._members: dict[str, list[str]] = defaultdict(list)  # The mapped ones, by template.
        self._declared = {metric.name for metric in metrics}
        self._by_ending: dict[str, list[str]] = defaultdict(list)
        for name in self._declared:
            self._by_ending[_ending(name)].append(name)
        for metric in metrics:
            name = metric.name + metric.member
            if name not in self.mapped and (target := self._target(name)):
                self.mapped[name] = Declared(target, metric.datatype)
                if metric.member:
                    self._members[metric.name].append(metric.member)
        # The mapped metrics that no data message has yet shown to be sent by these names.
        self.unconfirmed = set(self.mapped)
        self._names: dict[int, str] = {}  # By alias.
        for metric in metrics:
            if metric.alias is not None:
                other = self._names.setdefault(metric.alias, metric.name)
                if other != metric.name and (self._matters(other) or self._matters(metric.name)):
                    detail = Message("payloads.sparkplug.shared_alias", alias=metric.alias)
                    raise RefusalError("malformed", detail)

    @property
    def size(self) -> int:
        """In names kept. The device itself takes about as much memory as ten."""
        return len(self.mapped) + len(self._declared) + 10

    @property
    def targets(self) -> list[Target]:
        return [declared.target for declared in self.mapped.values()]

    def declares(self, metric: Metric) -> bool:
        return self._root(metric) in self._declared

    def named(self, metrics: Sequence[Metric]) -> Iterator[tuple[str, Metric]]:
        """Each metric with its whole name. Raises RefusalError for a mapped one not declared."""
        nulled: set[str] = set()
        for metric in metrics:
            root = self._root(metric)
            name = root + metric.member
            if name not in self.mapped and self._target(name):
                detail = Message("payloads.sparkplug.metric", name=name[:100])
                raise RefusalError("no_birth", detail)
            yield name, metric
            # A template that turns null or bad as a whole lists no members.
            if root in self._members and not metric.member and root not in nulled:
                nulled.add(root)
                for member in self._members[root]:
                    yield root + member, metric._replace(raw=None)

    def _target(self, name: str) -> Target | None:
        target, short = self._tags.target(self._address.tag(name)), name.removeprefix(_DATA)
        if target or short == name or short in self._declared:
            return target
        return self._tags.target(self._address.tag(short))

    def _root(self, metric: Metric) -> str:
        """The name as the birth had it, if only a folder or the case of letters differs."""
        if metric.name in self._declared and metric.name:
            return metric.name
        if metric.alias is not None and metric.alias in self._names:
            return self._names[metric.alias]
        if not metric.name:
            raise RefusalError("no_birth", Message("payloads.sparkplug.alias", alias=metric.alias))
        if _DATA + metric.name in self._declared:
            return _DATA + metric.name
        sent, alike = f"/{metric.name.casefold()}", self._by_ending.get(_ending(metric.name), [])
        if len(alike) == 1:
            declared = f"/{alike[0].casefold()}"
            if declared.endswith(sent) or sent == f"/{_DATA.casefold()}{declared[1:]}":
                return alike[0]
        return metric.name

    def _matters(self, name: str) -> bool:
        return name in self.mapped or name in self._members


def _ending(name: str) -> str:
    return name.rpartition("/")[2].casefold()


@dataclass
class Node:
    bd_seq: object
    born_ms: int  # This and the other times are on our clock.
    heard_ms: int
    seq: int
    last_message: int  # A hash, to tell a second delivery from a break in the sequence.
    devices: dict[str, Device] = field(default_factory=dict)  # "" is the node itself.
    # When a will came that may not be its own, if it is silent since.
    doubted_ms: int | None = None
