"""What `--out` writes: tables, figures, a record of the study, and a page that shows them all.

Importing this loads Matplotlib, which is slow; so a command does that only if it has a folder.
"""

from epigraph.cli.report.contents import check, write

__all__ = ["check", "write"]
