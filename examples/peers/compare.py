"""Prints amci's speed beside its peers'. `run` installs them, and starts this."""

import json
import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import program
import torch
import with_numpyro
import with_sbi
import with_scipy
import with_torch


def processor() -> str:
    names = [
        line for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line
    ]
    name = names[0].partition(": ")[2] if names else platform.machine()
    return f"{name}, {os.cpu_count()} cores, {torch.backends.cpu.get_cpu_capability()}"


def row(measure: str, ours: float, beside: str, theirs: float) -> None:
    print(f"| {measure} | {ours:.3g} | {beside} | {theirs:.3g} | {ours / theirs:.3g} |", flush=True)


def main(folder: Path) -> None:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    print(processor())
    print(", ".join(f"{name} {version(name)}" for name in ["sbi", "numpyro", "scipy", "torch"]))
    ours = json.loads(subprocess.run([folder / "speed"], capture_output=True, check=True).stdout)
    covariance, tails, tumours = ours["covariance"], ours["tails"], ours["tumours"]

    print("\n| A second | amci | Beside | | Ratio |\n| --- | --- | --- | --- | --- |")
    flow = with_sbi.tail_draws_a_second(covariance, tails[0])
    row("Weighted draws, `tail_5d`", ours["draws"][0], "sbi", flow)
    for key, task, peer, theirs in [
        ("tumour", "1%, `tumour`", "sbi", with_sbi.tumour_answers_a_second(tumours, 1e-2)),
        ("tumour", "1%, `tumour`", "NUTS", with_numpyro.answers_a_second(tumours, 1e-2)),
        ("tail", "0.1%, `tail_5d`", "SciPy", with_scipy.answers_a_second(covariance, tails, 1e-3)),
    ]:
        for own in ours[key]:
            row(f"Answers at {task}, N = {own['samples']}", own["rate"], peer, theirs)
    pytorch = with_torch.draws_a_second(covariance)
    row("Training draws, `tail_5d`", ours["training"][0], "PyTorch", pytorch)
    row("Operations in a head", ours["operations"][0], "the kernel's peak", ours["operations"][1])
    generated, by_hand = ours["tail_density"]
    row("Log densities and targets, `tail_5d`", generated, "by hand", by_hand)
    for key, name in [("training", "Training draws"), ("draws", "Weighted draws")]:
        row(f"{name}, two threads", ours[key][1], "one thread", ours[key][0])
    row("Training draws, two separate runs", ours["unshared"], "one run", ours["training"][0])

    print(f"\nOne default answer of `tail_5d` on one thread: {1e3 * ours['latency']:.2f} ms")
    print(f"Loading its estimator: {1e3 * ours['loading']:.2f} ms")
    for name, ratio in ours["growth"].items():
        print(f"Ten times the {name}: {ratio:.1f} times the time")
    print("\n| `tail_1d` as a program | Seconds | MB |\n| --- | --- | --- |")
    for name, seconds, memory in program.growth(folder / "tail_1d"):
        print(f"| {name} | {seconds:.3f} | {memory:.0f} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
