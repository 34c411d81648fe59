"""What the births heard on this connection have declared."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from connectors.payloads.bridges.sparkplug.wire import Address, Metric
from connectors.payloads.bridges.tag_map import TagMap, Target
from connectors.payloads.rows import RefusalError


class Declared(NamedTuple):
    target: Target
    datatype: int


class Device:
    """A device, or a node's own metrics, from its birth to its death."""

    def __init__(self, address: Address, metrics: Sequence[Metric], tags: TagMap) -> None:
        self._address, self._tags = address, tags
        self.mapped: dict[str, Declared] = {}  # By the metric's name, then its member's.
        self._members: dict[str, list[str]] = defaultdict(list)  # The mapped ones, by template.
        for metric in metrics:
            name = metric.name + metric.member
            if name not in self.mapped and (target := tags.target(address.tag(name))):
                self.mapped[name] = Declared(target, metric.datatype)
                if metric.member:
                    self._members[metric.name].append(metric.member)
        self._names: dict[int, str] = {}  # By alias.
        for metric in metrics:
            if metric.alias is not None:
                other = self._names.setdefault(metric.alias, metric.name)
                if other != metric.name and (self._matters(other) or self._matters(metric.name)):
                    raise RefusalError("malformed", f"two metrics share the alias {metric.alias}")

    @property
    def size(self) -> int:
        """In names kept. The device itself takes about as much memory as ten."""
        return len(self.mapped) + len(self._names) + 10

    @property
    def targets(self) -> list[Target]:
        return [declared.target for declared in self.mapped.values()]

    def named(self, metrics: Sequence[Metric]) -> Iterator[tuple[str, Metric]]:
        """Each metric with its whole name. Raises RefusalError for one that no birth declared."""
        nulled: set[str] = set()
        for metric in metrics:
            root = metric.name or self._name_of(metric.alias)
            name = root + metric.member
            if name not in self.mapped and self._tags.target(self._address.tag(name)):
                raise RefusalError("no_birth", f"the metric {name[:100]!r} was not in the birth")
            yield name, metric
            # A template that turns null or bad as a whole lists no members.
            if root in self._members and not metric.member and root not in nulled:
                nulled.add(root)
                for member in self._members[root]:
                    yield root + member, metric._replace(raw=None)

    def _name_of(self, alias: int | None) -> str:
        if alias is None or alias not in self._names:
            raise RefusalError("no_birth", f"the alias {alias} was not in the birth")
        return self._names[alias]

    def _matters(self, name: str) -> bool:
        return name in self.mapped or name in self._members


@dataclass
class Node:
    bd_seq: object
    born_ms: int  # This and `heard_ms` are on our clock.
    heard_ms: int
    seq: int
    last_message: int  # A hash, to tell a second delivery from a break in the sequence.
    devices: dict[str, Device] = field(default_factory=dict)  # "" is the node itself.
