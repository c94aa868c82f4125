"""The outcome of a test in the loop, for people and as JUnit XML."""

from pathlib import Path

from wayfix_sim.board.hil import Outcome
from wayfix_sim.errors import InputError
from wayfix_sim.formats import junit
from wayfix_sim.formats.atomic import refuse_to_overwrite


def facts_of(outcome: Outcome) -> list[tuple[str, str]]:
    facts = [
        ("solutions compared", str(outcome.compared)),
        (
            "largest difference",
            f"{outcome.largest_m * 1000:.3g} mm, of {outcome.tolerance_m * 1000:g} allowed",
        ),
    ]
    if outcome.epochs:
        facts.append(("time per epoch", f"{outcome.busy_s / outcome.epochs * 1000:.1f} ms, sensors included"))
    if outcome.epochs and outcome.last_s > outcome.first_s:
        facts.append(("load", f"{outcome.busy_s / (outcome.last_s - outcome.first_s):.1%} of real time"))
    if outcome.most_used_bytes:
        facts.append(("least free heap", f"{outcome.least_free_bytes / 1000:.0f} kB"))
        facts.append(("most live heap", f"{outcome.most_used_bytes / 1000:.0f} kB, code included"))
    return facts


def check_junit(path: Path, inputs: list[Path]) -> None:
    refuse_to_overwrite(path, inputs)
    if not path.absolute().parent.is_dir():
        raise InputError(path, "cannot be written: its folder does not exist")


def write_junit(path: Path, name: str, board: str, outcome: Outcome) -> None:
    case = junit.JunitCase(
        name, "failed" if outcome.failure else "passed", outcome.failure, outcome.elapsed_s
    )
    junit.write_junit(path, "wayfix hil", "wayfix.hil", [case], [("board", board), *facts_of(outcome)])
