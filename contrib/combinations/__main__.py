"""Run generated cases, and report their faults by kind: ``make combinations``."""

import argparse
import time
from collections import Counter, defaultdict
from collections.abc import Sequence

from combinations.cases import make_case
from combinations.trial import try_case

_LISTED = 8  # cases of each kind of fault


def survey(numbers: Sequence[int], *, verbose: bool) -> bool:
    """Run these cases and print what became of them. True if none had a fault."""
    started, endings = time.monotonic(), Counter[str]()
    by_kind: dict[str, list[int]] = defaultdict(list)
    for number in numbers:
        case = make_case(number)
        trial = try_case(case)
        endings[trial.ending] += 1
        if verbose:
            print(case, f"  {trial.ending} {trial.refusal}", sep="\n")
        for fault in trial.faults:
            by_kind[fault.kind].append(number)
            print(f"case {number}: {fault.kind}", flush=True)
            if verbose:
                print(fault.detail)
    shares = (
        f"{ending} {count:,} ({count / len(numbers):.0%})"
        for ending, count in endings.most_common()
    )
    print(f"\n{len(numbers):,} cases in {time.monotonic() - started:,.0f} s: {', '.join(shares)}")
    faulty = sorted({number for each in by_kind.values() for number in each})
    print(f"Cases with a fault: {len(faulty):,}")
    for kind, each in sorted(by_kind.items(), key=lambda item: -len(item[1])):
        print(f"{len(each):5,}  {kind}: {' '.join(map(str, each[:_LISTED]))}")
    if faulty and not verbose:
        print(f"To see one in full: make combinations CASES={faulty[0]}")
    return not faulty


def _numbers(text: str) -> range:
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m combinations", description=__doc__)
    parser.add_argument(
        "cases",
        nargs="*",
        type=_numbers,
        default=[range(3000)],
        help="numbers, which are shown in full, or ranges; by default 0-2999",
    )
    given = parser.parse_args(arguments).cases
    numbers = [number for each in given for number in each]
    if not numbers:
        parser.error("a range must rise, as in 0-2999")
    raise SystemExit(0 if survey(numbers, verbose=len(numbers) == len(given)) else 1)


if __name__ == "__main__":
    main()
