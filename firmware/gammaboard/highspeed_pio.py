"""The PIO program behind `highspeed`. `set` drives SCL, `out` SDA; a direction of 1 pulls low."""

# The assembler supplies the instructions' names while it runs the function.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload, index, arg-type, untyped-decorator"

import rp2


@rp2.asm_pio(out_init=rp2.PIO.IN_LOW, set_init=rp2.PIO.IN_LOW, out_shiftdir=rp2.PIO.SHIFT_LEFT)
def program() -> None:
    """Each order begins and ends with SCL high, and is answered with the SDA bits it sampled."""
    pull()
    out(x, 1)
    jmp(not_x, "condition")
    set(y, 8)
    label("bit")
    set(pindirs, 1)[2]
    out(pindirs, 1)[7]
    set(pindirs, 0)[5]
    in_(pins, 1)
    jmp(y_dec, "bit")
    jmp("done")
    label("condition")
    out(x, 1)
    jmp(not_x, "edge")
    set(pindirs, 1)[2]
    out(pindirs, 1)[7]
    set(pindirs, 0)[15]
    label("edge")
    out(pindirs, 1)[15]
    label("done")
    push()
