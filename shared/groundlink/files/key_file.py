"""GLib key files, as Gpredict writes them. A group's name may repeat, and may hold brackets."""

from groundlink.files.source import Source


def read_key_file(source: Source) -> list[tuple[int, str, dict[str, str]]]:
    """The line, name and keys of each group."""
    groups: list[tuple[int, str, dict[str, str]]] = []
    for at, line in enumerate(map(str.strip, source.text().split("\n")), 1):
        if line.startswith("[") and line.endswith("]"):
            groups.append((at, line[1:-1], {}))
        elif "=" in line and groups and not line.startswith("#"):
            key, _, value = line.partition("=")
            groups[-1][2][key.strip()] = value.strip()
    return groups
