"""Puts the Rust crates inside the package, so that `amci.compile` needs no checkout."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

CARRIED = [
    "Cargo.lock",
    "Cargo.toml",
    "LICENSE-APACHE",
    "LICENSE-MIT",
    "amci-macros/Cargo.toml",
    "amci-macros/src",
    "amci-runtime/Cargo.toml",
    "amci-runtime/src",
]


class CarryCrates(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # A source distribution has them already, and an editable install uses the checkout's.
        if version != "editable" and not Path(self.root, "amci", "crates").is_dir():
            workspace = Path(self.root).parents[1]
            for name in CARRIED:
                build_data["force_include"][str(workspace / name)] = f"amci/crates/{name}"
