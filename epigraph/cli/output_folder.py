"""Check the folder of `--out` before a command does any work."""

from collections.abc import Collection


def check_folder(out: str | None, kind: str, asked: Collection[str] = ()) -> None:
    """Refuse a folder that cannot take this kind of report, with the answers that are `asked`."""
    if out is not None:
        from epigraph.cli import report

        report.check(out, kind, asked)
