"""Coverage-guided fuzzing of the request parser: `make fuzz`."""

import re
import sys

WORDS = """info help chip set latch readback acquire check burn verify lock bank status reset stored
sense pins speed led button cache show play queue stop buf08821a buf12840 force keep sync pass
out1 vcom out1=900 OUT2=0x1ff out9=1 vcom=1024 out1=-1 out1=1_0 bank=1 bank=2 addr=0x75 slot=1
hold=2 eeprom=24c04 layout=high blank=512 confirm=00000000 0 1 400 1023 1024 0x10 @a *00000000
""".split()  # noqa: SIM905

REPLY = re.compile(rb'(@[\w.-]+ )?(ok|err (\w+))( \w+=[^ "]*)*( "[ !#-~]*")?( \*[0-9a-f]{8})?\n')


def check_line(rig, line):
    """One well-formed reply; no store; and for a request that is refused as bad, no bus traffic."""
    before = rig.hardware.transfers
    was_playing = rig.simulator.session.player.running
    reply = rig.send(line + b"\n")
    if not line.strip(b" \t") and len(line) <= 512:
        assert reply == b""
        return reply
    match = REPLY.fullmatch(reply)
    assert match and match[3] != b"internal", reply
    if match[3] in (b"syntax", b"range", b"checksum", b"confirm") and not was_playing:
        assert rig.hardware.transfers == before, reply
    assert rig.panel.stores == []
    return reply


def main():
    import atheris

    with atheris.instrument_imports(include=["gammacore"]):
        from support.rigs import SimRig

    def one_input(data):
        rig = SimRig()
        rig.seat("buf08821a")
        rig.ok("chip buf08821a")
        # The upper bytes spell whole words, so that the fuzzer gets past the verb quickly.
        spelled = b"".join(
            WORDS[byte - 128].encode() + b" " if 0 <= byte - 128 < len(WORDS) else bytes([byte])
            for byte in data
        )
        for line in re.split(rb"[\r\n]", spelled):
            check_line(rig, line)

    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
