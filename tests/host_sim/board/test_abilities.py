import pytest

from wayfix_sim.board.abilities import Abilities

RTK = {"board": {"base": {"uart": 2}}}


@pytest.mark.parametrize(
    ("abilities", "rig", "fits", "words"),
    [
        (
            Abilities(False, 8000, False),
            RTK,
            True,
            "double floats and 8000 KiB of heap, enough for fixes, raw",
        ),
        (Abilities(True, 8000, False), RTK, True, "enough for fixes; it navigates by the receiver's fixes"),
        (Abilities(True, 160, False), {}, False, "enough for no mode"),
        (Abilities(False, 280, True), RTK, False, "for RTK it needs"),
        (Abilities(False, 280, True), {"board": {"gnss": {"use": "fixes"}}}, True, "enough for fixes"),
    ],
)
def test_the_user_is_told_what_the_firmware_allows(abilities, rig, fits, words):
    verdict = abilities.judge(rig)
    assert verdict[0] == fits
    assert words in verdict[1]
