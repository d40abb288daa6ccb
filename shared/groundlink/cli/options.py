"""The options that commands share, so that each is spelt and explained once."""

from pathlib import Path
from typing import Annotated

from typer import Option

from groundlink.elements.writing import ElementFormat

DEFAULT_CONFIG = Path("groundlink.toml")

Config = Annotated[
    Path, Option(metavar="FILE", envvar="GROUNDLINK_CONFIG", help="The configuration.")
]
Elements = Annotated[
    str | None, Option(metavar="FILE", help="Element sets in any format; - is standard input.")
]
Site = Annotated[
    str | None, Option(metavar="LAT,LON[,ALT_M]", help="North and east are positive. Or a locator.")
]
Satellites = Annotated[
    list[str] | None,
    Option("--satellite", metavar="ID|NAME", help="Only this one; may be repeated."),
]
To = Annotated[ElementFormat, Option(help="The element format to write.")]
