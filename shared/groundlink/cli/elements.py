"""`groundlink elements`."""

from typing import Annotated

import typer

from groundlink.cli import options
from groundlink.cli.inputs import load_elements, select
from groundlink.elements.writing import write_elements

elements = typer.Typer(help="Work on element files.", no_args_is_help=True)


@elements.command()
def convert(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="In any format; - is standard input.")
    ],
    to: options.To,
    satellites: options.Satellites = None,
    encoding: options.Encoding = None,
) -> None:
    """Print every set of a file in another format."""
    print(write_elements(select(load_elements(file, encoding), satellites), to), end="")
