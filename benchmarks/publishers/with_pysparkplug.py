"""An edge node. Each line of input is a new N, and the end of input is a clean goodbye."""

import sys

import pysparkplug as psp


def metric(name, datatype, value):
    return psp.Metric(psp.get_current_timestamp(), name, datatype, value=value)


node = psp.EdgeNode("Grid", "EMS", [])
signals = [metric("N", psp.DataType.DOUBLE, 75.0), metric("UTR", psp.DataType.BOOLEAN, True)]
node.register(psp.Device("U1", signals))
node.connect("127.0.0.1", port=int(sys.argv[1]))
for line in sys.stdin:
    node.update_device("U1", [metric("N", psp.DataType.DOUBLE, float(line))])
node.disconnect()
