"""Fuzzes one of our text parsers with atheris (the extra [fuzz]), starting from the heads of sample files.

Usage: python -m tools.fuzz SECONDS SAMPLE...

The first sample chooses the parser: by its content, or by .toml (a rig), .json (priors), .dbc or .details.gz.
Short samples fuzz fastest. A finding is any error but an InputError, or a record with a NaN or an infinity.
Each is printed once, and its input is left in the current folder.
"""

import random
import re
import shutil
import sys
import tempfile
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["wayfix", "wayfix_sim"]):
    from wayfix.navigator import Navigator
    from wayfix.settings import SYSTEMS
    from wayfix_sim.errors import InputError
    from wayfix_sim.formats.can.dbc import DbcFile
    from wayfix_sim.formats.details import is_details
    from wayfix_sim.formats.opening import read_head
    from wayfix_sim.formats.priors import read_priors
    from wayfix_sim.formats.receivers.survey import ANY_DATE_S
    from wayfix_sim.formats.registry import open_source
    from wayfix_sim.formats.rig import read_rig
    from wayfix_sim.formats.source import Kind, Reading, Source
    from wayfix_sim.products.catalogue import Catalogue
    from wayfix_sim.products.choice import Choice
    from wayfix_sim.products.pieces import SPAN_S, Pieces
    from wayfix_sim.report.run_details import read_run_details
    from wayfix_sim.times import describe_time

_LONGEST_BYTES = 8000
_NUMBER = re.compile(rb"-?\d+\.?\d*(?:[eED][-+]?\d+)?")
_ODD_VALUES = (
    b'0 -1 1 60 61 9999 1e9 1e18 1e99 -1e308 1e-320 1e999 nan inf -inf NaN null true [] {} ""'.split()
)
_NOT_FINITE = re.compile(r"[=( -](nan|inf)[,)]")


def _read_source(reader: type[Source], path: Path) -> None:
    if not (source := reader.recognise(path, read_head(path))):
        return
    for kind in source.kinds:
        reading = Reading(metres_per_pulse=0.1, near_s=ANY_DATE_S if source.is_undated else None)
        for record in source.records(kind, reading):
            if kind is not Kind.TRACK:  # there, NaN is "unknown"
                assert not _NOT_FINITE.search(repr(record)), record
            describe_time(getattr(record, "time_s", None) or 0.0)
    if Kind.PRODUCTS in source.kinds:
        _use_products(Choice.of([source]))
    source.details()


def _use_products(choice: Choice) -> None:
    catalogue = Catalogue(choice.antennas, choice.biases)
    for system in SYSTEMS:
        catalogue.satellite_antenna(system + "01", ANY_DATE_S)
        catalogue.code_biases(system + "01", ANY_DATE_S)
    for orbits in choice.orbits:
        pieces, start_s = Pieces([orbits], [], Reading()), (orbits.first_s // SPAN_S + 1) * SPAN_S
        pieces.cut(start_s, pieces.satellites(start_s))


def _read_dbc(path: Path) -> None:
    for name in re.findall(r"SG_ (\w+)", path.read_text("latin-1"))[:1]:
        DbcFile(path).find(name, None)


def _parser_of(sample: Path, scratch: Path) -> Callable[[Path], object]:
    if is_details(sample):
        track = Path(shutil.copy(sample.with_suffix("").with_suffix(""), scratch))
        return lambda path: read_run_details(track, 0.0, 1e10)
    by_suffix: dict[str, Callable[[Path], object]] = {
        ".toml": lambda path: Navigator(read_rig(path)),
        ".json": lambda path: Navigator(None, read_priors(path)),
        ".dbc": _read_dbc,
    }
    return by_suffix.get(sample.suffix) or partial(_read_source, type(open_source(sample)))


def _seed(sample: Path) -> bytes:
    """Up to a line's end, so that it is not refused as cut off."""
    head = read_head(sample)[:_LONGEST_BYTES]
    return head[: head.rfind(b"\n") + 1] if len(head) == _LONGEST_BYTES else head


def _mutate(content: bytes, most_bytes: int, seed: int) -> bytes:
    """Changing bytes alone seldom makes an odd number in its columns, or moves a whole line."""
    chance = random.Random(seed)
    kind, lines = chance.random(), content.splitlines(keepends=True) or [b""]
    at = chance.randrange(len(lines))
    if kind < 0.5 and (numbers := list(_NUMBER.finditer(lines[at]))):
        number = chance.choice(numbers)
        odd = chance.choice([*_ODD_VALUES, b"", b"9" * len(number[0]), b"9" * 400])
        lines[at] = lines[at][: number.start()] + odd.rjust(len(number[0])) + lines[at][number.end() :]
    elif kind < 0.65:
        lines[at : at + chance.randrange(3)] = chance.choices(lines, k=chance.randrange(2))
    else:
        lines[at] = atheris.Mutate(lines[at], len(lines[at]) + 20)
    return b"".join(lines)[:most_bytes]


def main(seconds: str, *names: str) -> None:
    samples = [Path(name) for name in names]
    scratch = Path(tempfile.mkdtemp(prefix="fuzz-", dir="."))  # libFuzzer exits without cleaning up
    path, corpus = scratch / samples[0].name, scratch / "corpus"
    read, found = _parser_of(samples[0], scratch), set()
    corpus.mkdir()
    for index, sample in enumerate(samples):
        (corpus / str(index)).write_bytes(_seed(sample))

    def attempt(content: bytes) -> None:
        path.unlink(missing_ok=True)  # a file that is overwritten would be flushed to the disk
        path.write_bytes(content)
        try:
            with suppress(InputError):
                read(path)
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            if (place := f"{Path(frame.filename).name}-{frame.lineno}") not in found:
                found.add(place)
                (scratch / place).write_bytes(content)
                print(f"FINDING {scratch / place}: {error!r:.300}", flush=True)

    warnings.simplefilter("error", RuntimeWarning)  # numpy's overflows
    limits = [f"-max_total_time={seconds}", f"-max_len={_LONGEST_BYTES}", "-timeout=10", "-mutate_depth=2"]
    atheris.Setup([sys.argv[0], str(corpus), *limits], attempt, custom_mutator=_mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
