"""Programs that speak part of rigctld's protocol, each with the replies in its own source."""

from tests.support.line_server import LineServer

# The reply to an unknown command, to \chk_vfo, and to `m`.
DIALECTS = {
    "sdrangel": ("RPRT -4\nRPRT -4\n", None, "{mode} {passband}\n"),
    "sdrangel-without-bandwidth": ("RPRT -4\nRPRT -4\n", None, "{mode}\n"),
    "old-gqrx": ("RPRT 1\n", None, "{mode}\n{passband}\n"),
    "gqrx": ("RPRT 1\n", "0\n", "{mode}\n{passband}\n"),
    "sdrpp": ("RPRT 1\n", "CHKVFO 0\n", "{mode}\n{passband}\n"),
    # These two stand for home-made servers.
    "silent": ("", None, None),
    "acknowledging": ("RPRT 0\n", None, None),
}


class RigctlProgram(LineServer):
    def __init__(self, dialect):
        self.dialect, self.hz, self.mode, self.passband = dialect, 145_000_000, "AM", 5000
        super().__init__(lambda line: self._reply(*line.split()).encode())

    def _reply(self, command, *arguments):
        unknown, checked, mode_form = DIALECTS[self.dialect]
        if command == "f":
            return f"{self.hz}\n"
        if command == "m" and mode_form:
            return mode_form.format(mode=self.mode, passband=self.passband)
        if command == "F":
            self.hz = int(arguments[0])
        elif command == "M":
            self.mode, passband = arguments[0], int(arguments[1])
            is_width = passband >= 0 if "sdrangel" in self.dialect else passband > 0
            if is_width or ("gqrx" in self.dialect and passband):
                self.passband = passband
        else:
            return (checked if command == "\\chk_vfo" else None) or unknown
        return "RPRT 0\n"
