"""Studies that can be run by name."""

from pathlib import Path

from tscopf import hookimpl


@hookimpl
def register_cases() -> dict[str, Path]:
    return {study.stem: study for study in sorted(Path(__file__).parent.glob("*.toml"))}
