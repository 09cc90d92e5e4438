"""Where the customers of a source or station go next."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from mcsolve.models.document import Entry, Fields

EXIT, LOST = SINKS = ("exit", "lost")


@dataclass(frozen=True)
class Route:
    """One way onward. Its expressions may use the state, and so are parsed later.

    Attributes:
        targets: The customer joins the first that has room, and is lost if none has.
        only: The class that the route is for, or None for all.
        becomes: The customer's new class, or None if it stays the same.
    """

    targets: tuple[str, ...]
    probability: Entry | None = None
    guard: Entry | None = None
    only: str | None = None
    becomes: str | None = None


@dataclass(frozen=True)
class Routing:
    place: Entry
    routes: tuple[Route, ...]

    def of(self, job: str) -> list[Route]:
        """The routes open to customers of the class `job`."""
        routes = [route for route in self.routes if route.only in (None, job)]
        if not routes:
            raise self.place.error(f"Customers of class {job} come here, and have no route.")
        return routes


def read_routing(fields: Fields, stations: Collection[str], classes: Collection[str]) -> Routing:
    """Reads `to`, which is a name, an overflow list or a table of probabilities, or `routes`."""
    key = fields.one_of("to", "routes")
    entry, known = fields[key], [*stations, *SINKS]
    if key == "routes":
        routes = [_read_route(element, known, classes) for element in entry.array()]
    elif isinstance(entry.value, dict):
        routes = [
            Route(_read_targets(replace(share, value=name), known), share)
            for name, share in entry.table().items()
        ]
    else:
        routes = [Route(_read_targets(entry, known))]
    if not routes:
        raise entry.error("This table is empty.")
    return Routing(entry, tuple(routes))


def _read_route(entry: Entry, known: list[str], classes: Collection[str]) -> Route:
    fields = entry.fields("to", "probability", "guard", "class", "becomes")
    only, becomes = (
        fields[key].name("class", classes) if key in fields else None
        for key in ("class", "becomes")
    )
    targets = _read_targets(fields["to"], known)
    return Route(targets, fields.get("probability"), fields.get("guard"), only, becomes)


def _read_targets(entry: Entry, known: list[str]) -> tuple[str, ...]:
    targets: list[str] = []
    for element in entry.array():
        word = element.text().lower()
        target = word if word in SINKS else element.name("station", known)
        if target in targets:
            raise element.error(f"{target} is listed twice.")
        if targets and targets[-1] in SINKS:
            raise element.error(f"Nobody overflows from {targets[-1]} to {target}.")
        targets.append(target)
    return tuple(targets)
