"""The command that makes a report of finished runs."""

import click


@click.command()
@click.argument("folders", metavar="DIR...", nargs=-1, required=True)
@click.option(
    "--out",
    metavar="FILE",
    help="The page, as .html. With .png, .svg or .pdf, only the regret figure.  [DIR/report.html]",
)
@click.option("--figures", metavar="DIR", help="Also save each figure as a file in this folder.")
@click.option(
    "--figure-format",
    "formats",
    type=click.Choice(["png", "svg", "pdf"], case_sensitive=False),
    multiple=True,
    help="The format of those files. May repeat.  [png]",
)
def report(
    folders: tuple[str, ...], out: str | None, figures: str | None, formats: tuple[str, ...]
) -> None:
    """Make one HTML page for a run, or to compare several.

    The page works offline. It replaces an earlier report, and never any other file.
    """
    from launcher.report import write_figures, write_report, write_run_report
    from launcher.results.run import open_run
    from launcher.terminal.text import printable

    if formats and figures is None:
        raise click.UsageError("--figure-format needs a folder. Add --figures DIR.")
    if len(folders) > 1 and out is None and figures is None:
        raise click.UsageError("several runs need a page of their own. Add --out compare.html.")
    runs = [open_run(folder) for folder in folders]
    if out is not None:
        write_report(runs, out)
        click.echo(printable(out))
    elif figures is None:
        for path in write_run_report(runs[0]):
            click.echo(printable(str(path)))
    if figures is not None:
        for path in write_figures(runs, figures, formats or ("png",)):
            click.echo(printable(str(path)))
