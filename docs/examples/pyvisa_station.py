"""Burn through VISA, as LabVIEW and TestStand do: python pyvisa_station.py ASRL3::INSTR CURVE

CURVE is channel=code pairs.
"""

import sys

import pyvisa
from pyvisa.resources import MessageBasedResource


def ask(dongle: MessageBasedResource, request: str) -> dict[str, str]:
    verdict, *fields = dongle.query(request).split()
    if verdict != "ok":
        sys.exit(f"FAIL: {' '.join(fields)}")
    return dict(field.split("=") for field in fields)


resource, curve = sys.argv[1], " ".join(sys.argv[2:])
manager = pyvisa.ResourceManager()
with manager.open_resource(resource, read_termination="\n", write_termination="\n") as dongle:
    assert isinstance(dongle, MessageBasedResource)
    dongle.write("\x15")  # spoils any half line that another program left
    dongle.write("info")
    while "product=gammaprog" not in dongle.read():  # past stale replies; a timeout ends it
        pass
    token = ask(dongle, f"check {curve}")["confirm"]
    burned = ask(dongle, f"burn {curve} confirm={token}")
    print(f"PASS: {burned['written']} words written")
