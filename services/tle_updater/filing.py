"""Puts what a fetch has brought into the catalogue."""

from collections.abc import Callable

from tle_updater.catalog import Catalog
from tle_updater.queries import Query
from tle_updater.rules import Outcome


def file_contents(
    catalog: Catalog,
    query: Query,
    outcome: Outcome,
    follows: Callable[[int], bool],
    is_new_address: bool,
) -> None:
    """Store the sets, transponders and bad records of each file or reply that was read."""
    for origin, rows in outcome.bad_rows.items():
        catalog.put_bad_rows(query.key, origin, rows)
    for origin, sets in outcome.sets.items():
        damaged = {subject for subject, _ in outcome.bad_rows.get(origin, ())}
        catalog.put_listing(query.key, origin, sets, damaged, is_new_address)
        kept = [elements for elements in sets if query.is_history or follows(elements.norad_id)]
        catalog.stored.add_history(kept, origin)
    if outcome.is_empty and query.is_by_number:
        # This is how a provider says that those satellites have decayed.
        catalog.put_listing(query.key, query.key, [], (), is_new_address)
    for origin, transponders in outcome.transponders.items():
        catalog.transponders.put_file(query.key, origin, transponders)


def forget_other_files(catalog: Catalog, query: Query, origins: set[str]) -> bool:
    """Forget the files that have left a folder, and say whether any held transponders."""
    for origin in {origin for origin, *_ in catalog.bad_rows(query.key)} - origins:
        catalog.put_bad_rows(query.key, origin, [])
    if query.brings == "transponders":
        return catalog.transponders.keep_origins(query.key, origins)
    known = catalog.stored.origins(query.key)
    for origin in origins - known:
        catalog.stored.assign(origin, query.key)
    for origin in known - origins:
        if origins:
            catalog.stored.assign(origin, "")
        else:
            # An empty folder may be a disk that is not mounted, so its satellites only vanish.
            catalog.put_listing(query.key, origin, [], (), is_new_address=False)
    return False
