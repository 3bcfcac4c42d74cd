"""The commands. Each imports what it needs when it runs, so that the rest start quickly."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import tscopf
from tscopf.cli.options import (
    Changes,
    DispatchFile,
    Json,
    Only,
    Out,
    Scheduler,
    Source,
    Workers,
    open_study,
    variations,
)
from tscopf.cli.session import EXIT_STATUS, Session, session
from tscopf.interfaces.errors import InputError, Place

if TYPE_CHECKING:
    from tscopf.case.study import Study
    from tscopf.report.result import Result

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    no_args_is_help=True,
    epilog="Exit status: 0 verified, 1 rejected, 2 bad input, 3 no dispatch found.",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"tscopf {version('tscopf')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find the cheapest dispatch that survives your faults. Try: tscopf solve ieee39"""


@app.command()
def solve(
    source: Source,
    repair: Annotated[
        bool, typer.Option("--repair", help="Tighten the problem until verification passes.")
    ] = False,
    as_json: Json = False,
    out: Out = None,
    only: Only = None,
    changes: Changes = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the cheapest stable dispatch, and verify it."""
    with session(as_json) as run:
        study = open_study(source, changes, only)
        _judge(
            run,
            study,
            out,
            lambda: tscopf.solve(study, repair=repair, workers=workers, scheduler=scheduler),
        )


@app.command()
def opf(
    source: Source,
    as_json: Json = False,
    out: Out = None,
    only: Only = None,
    changes: Changes = None,
) -> None:
    """Find the plain OPF dispatch, and verify it."""
    with session(as_json) as run:
        study = open_study(source, changes, only)
        _judge(run, study, out, lambda: tscopf.opf(study))


@app.command()
def verify(
    source: Source,
    dispatch: DispatchFile = None,
    as_json: Json = False,
    out: Out = None,
    only: Only = None,
    changes: Changes = None,
) -> None:
    """Verify a dispatch, or the network file's own operating point."""
    with session(as_json) as run:
        study = open_study(source, changes, only)
        _judge(run, study, out, lambda: tscopf.verify(study, dispatch), dispatch)


@app.command()
def compare(
    source: Source,
    vary: Annotated[
        list[str], typer.Option("--vary", metavar="KEY=A,B", help="Values of one key. Repeats.")
    ],
    as_json: Json = False,
    out: Out = None,
    only: Only = None,
    changes: Changes = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Solve every combination of settings. With --out, it resumes where it stopped."""
    with session(as_json) as run:
        study, varied = open_study(source, changes, only), variations(vary)
        _check_out(out, [], study)
        run.answer(tscopf.compare(study, varied, out=out, workers=workers, scheduler=scheduler))


@app.command()
def screen(
    source: Source,
    dispatch: DispatchFile = None,
    as_json: Json = False,
    out: Out = None,
    only: Only = None,
    changes: Changes = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Rank N-1 contingencies by critical clearing time."""
    with session(as_json) as run:
        study = open_study(source, changes, only)
        _check_out(out, ["report.html"], study)
        screening = tscopf.screen(study, dispatch, workers=workers, scheduler=scheduler)
        if out:
            screening.save(out)
        run.answer(screening)


@app.command()
def inspect(
    source: Source,
    as_json: Json = False,
    out: Out = None,
    only: Only = None,
    changes: Changes = None,
) -> None:
    """Say what was read, what was left out, and how well it balances."""
    with session(as_json) as run:
        from tscopf.formats.output import write_whole
        from tscopf.report.json_file import json_text
        from tscopf.studies import inspection

        study, name = open_study(source, changes, only), "inspection.json"
        _check_out(out, [name], study)
        found = inspection.inspect(study)
        if out:
            write_whole(out / name, json_text(found.to_dict()))
        run.say(found.to_dict(), found.summary())  # the warnings are its answer


@app.command()
def init(
    network: Annotated[str, typer.Argument(help="A network file, or pandapower:NAME.")],
    dynamics: Annotated[Path | None, typer.Argument(help="A DYR file or a CSV.")] = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Write a commented study.toml that runs."""
    with session(as_json) as run:
        from tscopf.formats.output import write_whole
        from tscopf.studies.starter import starter_study

        target = _file_in(out or Path(), "study.toml")
        if target.exists():
            cause = "this file exists, and is not written over; name another with --out NAME.toml"
            raise InputError(cause, Place(str(target)))
        write_whole(target, starter_study(network, dynamics, target.parent))
        run.say({"study": str(target)}, f"Wrote {target}. Edit it, then run tscopf solve on it.")


@app.command()
def report(
    source: Annotated[Path, typer.Argument(metavar="RESULT", help="A result.json or its folder.")],
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Write the HTML report of a saved result."""
    with session(as_json) as run:
        from tscopf.report.folder import check_folder
        from tscopf.report.saved import result_file

        result, path = tscopf.load_result(source), result_file(source)
        target = _file_in(out or path.parent, "report.html")
        check_folder(target.parent, [target.name], [path])
        result.write_report(target)
        run.say({"report": str(target)}, f"Wrote {target}.")


@app.command()
def plugins(as_json: Json = False) -> None:
    """List the plugins, their packages, and whether they can run."""
    with session(as_json) as run:
        from tscopf.cli.plugins import Installed

        run.answer(Installed())


def _judge(
    run: Session,
    study: "Study",
    out: Path | None,
    find: Callable[[], "Result"],
    dispatch: Path | None = None,
) -> None:
    if out:
        from tscopf.case.study_file import input_files
        from tscopf.report.saved import result_file
        from tscopf.report.saving import check_destination

        check_destination(out, input_files(study) + ([result_file(dispatch)] if dispatch else []))
    result = find()
    run.check_not_stopped()
    try:
        if out:
            result.save(out)
    except InputError:
        run.answer(result)  # a full disk need not cost the user the whole of a long run
        raise
    run.answer(result)
    run.exit_status = EXIT_STATUS[result.status]


def _check_out(out: Path | None, names: list[str], study: "Study") -> None:
    from tscopf.case.study_file import input_files
    from tscopf.report.folder import check_folder

    if out:
        check_folder(out, names, input_files(study))


def _file_in(out: Path, name: str) -> Path:
    """`--out` may name the one file that a command writes, instead of its folder."""
    return out if out.suffix.lower() == Path(name).suffix and not out.is_dir() else out / name
