"""Where the bytes that real Sparkplug clients sent are kept, and the source that reads them."""

from tests.support.cli import CASES

RECORDINGS = CASES / "sparkplug-clients.json"
SOURCE = """
[[source]]
name = "sparkplug"
topic = "spBv1.0/Grid/#"
format = "sparkplug"
quality = "sparkplug"
tags = [
  { tag = "Grid/EMS/U1/N", unit = "U1", signal = "n_pct" },
  { tag = "Grid/EMS/U1/UTR", unit = "U1", signal = "in_regulation" },
]
"""


def source_for(name):
    """In one case the signals are the node's own, with no device."""
    on_the_node = "wrapper" in name and "device" not in name
    return SOURCE.replace("EMS/U1/", "EMS/") if on_the_node else SOURCE
