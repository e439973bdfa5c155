"""Turns lines of `MODEL PROGRAM MILLISECONDS` into a table of each program's least time."""

import statistics
import sys
from itertools import groupby


def main() -> None:
    print("| model | ms, released | ms, current | ratio |\n| --- | --- | --- | --- |")
    ratios: list[float] = []
    for model, lines in groupby(map(str.split, sys.stdin), key=lambda words: words[0]):
        times = [(program, float(time)) for _, program, time in lines]
        released, current = (
            min(time for program, time in times if program == wanted)
            for wanted in ("released", "current")
        )
        ratios.append(current / released)
        print(f"| {model} | {released:.2f} | {current:.2f} | {ratios[-1]:.2f} |", flush=True)
    print(f"| median | | | {statistics.median(ratios):.2f} |")
    print(f"| geometric mean | | | {statistics.geometric_mean(ratios):.2f} |")


if __name__ == "__main__":
    main()
