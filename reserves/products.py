"""The products of each country, and the other words that its files may use."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

from connectors.model.spelling import word_key
from connectors.words import InputError, Joined, Message
from reserves.arrays import Mask

UP, DOWN, BOTH = "up", "down", "both"


class Service(NamedTuple):
    product: str
    direction: str


@dataclass(frozen=True)
class Vocabulary:
    """The words allowed in a column. A set of them is held as bits, in this order."""

    what: str
    words: tuple[str, ...]
    synonyms: Mapping[str, str]

    def index(self, written: str) -> int | None:
        word = word_key(written)
        word = self.synonyms.get(word, word)
        return self.words.index(word) if word in self.words else None

    def includes(self, bits: NDArray[Any], word: str) -> Mask:
        found: Mask = bits & (1 << self.words.index(word)) != 0
        return found

    def unknown(self, written: str) -> Message:
        return Message(
            "reserves.unknown_word", what=self.what, written=written, words=Joined(self.words)
        )


@dataclass(frozen=True)
class Procedure:
    """A country's procedure for realised reserves. `products` run from the fastest."""

    code: str
    country: str
    timezone: str
    products: Vocabulary
    services: tuple[Service, ...]
    non_response_clause: str

    @property
    def automatic_product(self) -> str:
        """The product that follows the central controller."""
        return self.products.words[0]


def both_ways(*products: str) -> tuple[Service, ...]:
    return tuple(Service(product, direction) for product in products for direction in (UP, DOWN))


DIRECTIONS = Vocabulary(
    "direction",
    (UP, DOWN, BOTH),
    {
        **dict.fromkeys(("crestere", "lacrestere", "sus", "upward"), UP),
        **dict.fromkeys(
            ("reducere", "lareducere", "scadere", "lascadere", "jos", "downward"), DOWN
        ),
        **dict.fromkeys(("ambele", "simetric", "symmetric"), BOTH),
    },
)

ROMANIA = Procedure(
    code="TEL-11.05",
    country="RO",
    timezone="Europe/Bucharest",
    products=Vocabulary(
        "product",
        ("secondary", "fast", "slow"),
        {
            **dict.fromkeys(("rs", "rrs", "secundar", "secundara", "afrr", "rrfa"), "secondary"),
            **dict.fromkeys(("rtr", "rapid", "rapida", "mfrr", "rrfm"), "fast"),
            **dict.fromkeys(("rtl", "lent", "lenta", "rr", "ri"), "slow"),
        },
    ),
    services=both_ways("secondary", "fast", "slow"),
    non_response_clause="TEL-11.05 8.2.2",
)

MOLDOVA = Procedure(
    code="PO-06/54:2025",
    country="MD",
    timezone="Europe/Chisinau",
    products=Vocabulary(
        "product",
        ("afrr", "mfrr", "rr", "fcr"),
        {"rrfa": "afrr", "rrfm": "mfrr", "ri": "rr", "rsf": "fcr"},
    ),
    services=(*both_ways("afrr", "mfrr", "rr"), Service("fcr", BOTH)),
    non_response_clause="PO-06/54 5.1.2(1)",
)


def procedure_of(rules: str) -> Procedure:
    for procedure in (ROMANIA, MOLDOVA):
        if procedure.country.lower() == rules:
            return procedure
    raise InputError(Message("reserves.unknown_rules", rules=rules))
