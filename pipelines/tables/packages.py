"""What the projects were discovered from, and what could not become a project."""

from .declaration import Row, column


class PackageRow(Row, table="packages", storage="listed"):
    """A package and the project that stands for it, or a package or repository that is not watched and why not."""

    project: str | None = column("The project's name; null if it has none.")  # type: ignore[assignment]
    package: str = column("The package's name, or that of a repository which was left out.")
    ecosystem: str | None = column("Such as `pypi`, `npm` or `deb`.")
    version: str | None = column("The version that was listed.")
    listed_in: str | None = column("The entry of `discover` that lists it; null if the config names it itself.")
    reason: str | None = column("Why its bugs are not read; null if they are.")
