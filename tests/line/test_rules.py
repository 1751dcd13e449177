"""`decide`, as a table: a serial's history and the panel that is seen, and what may happen."""

from dataclasses import replace

import pytest

from gammaprog.curves import Recipe, Trim
from gammaprog.line import Record
from gammaprog.line.rules import Case, Refusal, Seen, decide

BLANK = {"out1": 512, "out2": 512, "vcom": 512}
CURVE = {"out1": 900, "out2": 700}
HALF, WHOLE = BLANK | {"out1": 900}, BLANK | CURVE
TRIMMED_CURVE = CURVE | {"vcom": 430}
OTHER = {"out1": 1, "out2": 2, "vcom": 3}

FIXED = Recipe("A", "buf08821a", {None: CURVE})
ANOTHER = replace(FIXED, banks={None: {"out1": 800, "out2": 700}})
PREPROGRAMMED = replace(FIXED, preprogrammed=True)
TRIMMED = replace(FIXED, trim=Trim("vcom", 400, 470))
ONE_TIME = replace(TRIMMED, chip="buf20820")


def attempt(
    outcome, after=None, *, serial="SN1", codes=CURVE, before=BLANK, chip="buf08821a", **more
):
    trim = {"vcom": codes["vcom"], "vcom_method": "meter"} if "vcom" in codes else {}
    return Record(
        *(serial, "s", "o", "A", "hash", chip),
        outcome=outcome,
        codes_before={"shown": before},
        codes_intended={"shown": codes},
        codes_after=after and {"shown": after},
        **trim | more,
    )


def seen(memory, **more):
    usual = {"is_marked": False, "previous": None, "was_told_to_reseat": False, "unfinished": []}
    return Seen(memory={0: memory}, **usual | {"passed_as": None, "is_like_new": False} | more)


PASSED, CUT_SHORT, FAILED = attempt("pass", WHOLE), attempt("interrupted"), attempt("fail", HALF)
TRIM_CUT_SHORT = attempt("interrupted", codes=TRIMMED_CURVE)
TRIM_PASSED = attempt("pass", TRIMMED_CURVE, codes=TRIMMED_CURVE)
REWORK_CUT_SHORT = attempt("interrupted", codes={"out1": 800, "out2": 700}, before=WHOLE)
SN2_PASSED, SN2_CUT_SHORT = (replace(each, serial="SN2") for each in (PASSED, CUT_SHORT))
LINE, REWORK = False, True

# The recipe, the run, the serial's history, the panel, and a refusal's cause, "go" or "finish".
TABLE = {
    "a new serial, before its panel is read": (FIXED, LINE, [], None, "go"),
    "a new panel": (FIXED, LINE, [], seen(BLANK), "go"),
    "being burned elsewhere": (FIXED, REWORK, [attempt("open")], None, "duplicate"),
    "passed": (FIXED, LINE, [PASSED], None, "duplicate"),
    "passed, and reworked": (ANOTHER, REWORK, [PASSED], seen(WHOLE), "go"),
    "a rework that was cut short": (ANOTHER, LINE, [PASSED, REWORK_CUT_SHORT], None, "rework"),
    "begun by another recipe": (ANOTHER, LINE, [CUT_SHORT], None, "other_recipe"),
    "the same, as a rework": (ANOTHER, REWORK, [CUT_SHORT], seen(HALF), "go"),
    "half burned": (FIXED, LINE, [CUT_SHORT], seen(HALF), "finish"),
    "half burned with its own trim": (TRIMMED, LINE, [TRIM_CUT_SHORT], seen(HALF), "finish"),
    "cut short before any word": (TRIMMED, LINE, [TRIM_CUT_SHORT], seen(BLANK), "go"),
    "a failure that wrote nothing": (
        ANOTHER,
        LINE,
        [attempt("fail", written=0)],
        seen(BLANK),
        "go",
    ),
    "a rewritable trim is made again": (TRIMMED, REWORK, [TRIM_PASSED], seen(TRIMMED_CURVE), "go"),
    "a one-time trim is kept": (
        *(ONE_TIME, REWORK, [replace(TRIM_PASSED, chip="buf20820")]),
        *(seen(TRIMMED_CURVE), "finish"),
    ),
    "the last panel, by its mark": (
        *(PREPROGRAMMED, LINE, []),
        *(seen(WHOLE, previous=SN2_PASSED, is_marked=True), "same_panel"),
    ),
    "another serial's half burn": (
        *(FIXED, LINE, []),
        *(seen(HALF, unfinished=[SN2_CUT_SHORT]), "same_panel"),
    ),
    "the same, if new panels look so": (
        *(FIXED, LINE, []),
        *(seen(HALF, unfinished=[SN2_CUT_SHORT], is_like_new=True), "go"),
    ),
    "it arrives with the curve": (FIXED, LINE, [], seen(WHOLE), "same_panel"),
    "the same, as the recipe allows": (PREPROGRAMMED, LINE, [], seen(WHOLE), "go"),
    "it passed as another serial": (FIXED, LINE, [], seen(OTHER, passed_as="SN2"), "same_panel"),
    "none of the serial's burn": (FIXED, LINE, [FAILED], seen(BLANK), "other_panel"),
    "a blank panel, reworked": (FIXED, REWORK, [PASSED], seen(BLANK), "other_panel"),
    "a word has faded": (FIXED, LINE, [FAILED], seen(HALF | {"out2": 3}), "go"),
    "the same, with a trim": (TRIMMED, LINE, [TRIM_CUT_SHORT], seen(HALF | {"out2": 3}), "rework"),
}


@pytest.mark.parametrize("row", TABLE)
def test_decide(row):
    recipe, is_rework, history, panel, expected = TABLE[row]
    decision = decide(
        Case(serial="SN1", history=history, recipe=recipe, is_rework=is_rework), panel
    )
    if isinstance(decision, Refusal):
        assert decision.cause == expected, decision.reason
    else:
        assert ("finish" if decision.finishing else "go") == expected
        assert not decision.finishing or decision.finishing.last is history[-1]


@pytest.mark.parametrize(("was_told", "needs_reseating"), [(False, True), (True, False)])
def test_the_last_panel_is_asked_to_be_reseated_only_once(was_told, needs_reseating):
    panel = seen(WHOLE, previous=SN2_PASSED, was_told_to_reseat=was_told)
    refusal = decide(Case(serial="SN1", history=[], recipe=FIXED, is_rework=False), panel)
    assert (refusal.cause, refusal.needs_reseating) == ("same_panel", needs_reseating)
