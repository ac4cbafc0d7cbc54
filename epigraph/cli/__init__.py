"""The commands. Nothing numerical is imported until one runs, so that --help is instant.

The path from a command to its report:

| Where | What |
|---|---|
| `commands`, `*_options` | Parse the options; turn errors, warnings and Ctrl-C into output |
| `simulation_commands`, `fit_command` | Call the library, and gather what it finds in a `Result` |
| `answers` | Make the calls of a study's further questions |
| `sections` | Each subject of a `Result` as sentences, tables, JSON, CSV files and figures |
| `description` | The sections that apply, in order, with their cautions numbered |
| `plain_text`, `report` | That description on the terminal, and as the folder of `--out` |
| `rendering` | The library's messages in terms of options and study keys |
"""

from epigraph.cli.commands import main

__all__ = ["main"]
