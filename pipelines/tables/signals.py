"""What is known of a project besides its bugs: how much it is used and developed, and when it was released."""

from datetime import date, datetime

from .declaration import Row, column


class SignalMonth(Row, table="signals"):
    """A whole month of one signal. A month that is not known has no row, and is not zero."""

    month: date = column("Its first day.")
    signal: str = column("Its name. `commits` and `authors` measure development, and any other measures use.")
    value: float = column("The signal's value in that month.")


class Release(Row, table="releases"):
    """A release. Pre-releases are left out."""

    version: str = column("Its name, as the signal spells it.")
    released_at: datetime = column("When it came out.")
