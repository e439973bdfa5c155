"""Builds models with cargo, from the crates that the package carries."""

import subprocess
import sys

import pytest

import amci

SOURCE = """\
//! A level, with no `use` and no `main`. /* model! { Decoy { } } */
model! {
    /// The "only" model.
    Level {
        prior { x ~ Normal(CENTRE, 1); }
        target mean { x }
    }
}
"""
WITH_CONSTANT = SOURCE + "const CENTRE: f64 = 3.0;\n"


def mean_of(model):
    return model.estimate()["estimate"]


def test_two_processes_build_one_program_which_then_needs_no_cargo(monkeypatch, tmp_path):
    source = f"{WITH_CONSTANT}// {tmp_path}"
    command = [sys.executable, "-c", "import amci, sys; print(amci.compile(sys.argv[1]).program)"]
    builds = [subprocess.Popen([*command, source], stdout=subprocess.PIPE) for _ in range(2)]
    programs = {build.communicate()[0].decode().strip() for build in builds}
    monkeypatch.setenv("PATH", "")
    model = amci.compile(source)
    assert programs == {str(model.program)} and mean_of(model) == pytest.approx(3, 0.01)
    with pytest.raises(amci.ToolchainError, match="rustup.rs"):
        amci.compile(source + " changed")


@pytest.mark.parametrize(
    "main", ["fn main() {}", "fn main() { amci_runtime::cli::run::<Level>(); }"]
)
def test_a_change_to_a_module_beside_the_file_is_built(tmp_path, main):
    uses = "mod numbers;\nuse numbers::CENTRE;\nuse amci_runtime::prelude::*;\n"
    (tmp_path / "my level.rs").write_text(SOURCE + uses + main)
    for centre in [3.0, 5.0]:
        (tmp_path / "numbers.rs").write_text(f"pub const CENTRE: f64 = {centre};")
        assert mean_of(amci.compile(tmp_path / "my level.rs")) == pytest.approx(centre, 0.01)


def test_errors_point_at_the_users_own_lines(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "level.rs").write_text(SOURCE)
    with pytest.raises(amci.CompileError, match=r"(?s)`CENTRE`.*--> level.rs:5:28"):
        amci.compile("level.rs")
    with pytest.raises(amci.CompileError, match=r"(?s)did you mean `Normal`.*<source>:5:21"):
        amci.compile(WITH_CONSTANT.replace("Normal", "Normall"))
    with pytest.raises(amci.FileError, match="absent.rs"):
        amci.compile("absent.rs")


def test_one_of_several_models_is_chosen_by_name():
    other = "mod inner { use super::*; model! { pub Other { prior { x ~ Normal(7, 1); }"
    source = WITH_CONSTANT + other + "target mean { x } } } }"
    with pytest.raises(amci.UsageError, match="Level, inner::Other"):
        amci.compile(source)
    assert mean_of(amci.compile(source, model="inner::Other")) == pytest.approx(7, 0.01)
