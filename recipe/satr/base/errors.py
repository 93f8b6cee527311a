"""Errors that are the user's to mend. The command line prints them without a traceback."""

from os import PathLike


class SatrError(Exception):
    """Names the place, the cause and, where there is one, the way out."""

    def __init__(self, place: str | PathLike[str], cause: str, way_out: str = "") -> None:
        super().__init__(str(place), cause, way_out)
        self.place = str(place)
        self.cause = cause
        self.way_out = way_out

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}\n{self.way_out}".rstrip()
