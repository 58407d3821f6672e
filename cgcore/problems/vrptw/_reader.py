"""Files of vehicle routing with time windows: Solomon's layout and VRPLIB's."""

from cgcore.problems._routing.instance import MAX_NODES
from cgcore.problems._routing.vrplib import FirstCustomers, Vrplib, is_vrplib
from cgcore.problems.base import Encoding
from cgcore.problems.vrptw._instance import Vrptw
from cgcore.toolkit import Path, Source, Tokens, to_number


def read_vrptw(path: Path, *, customers: FirstCustomers = None, encoding: Encoding = None) -> Vrptw:
    """Solomon's layout, which Gehring and Homberger share; VRPLIB with a TIME_WINDOW_SECTION; or JSON."""
    source = Source(path, encoding)
    with source.blame():
        if source.is_json:
            instance = source.json_instance(Vrptw)
        else:
            instance = Vrptw(**Vrplib(source).fields(timed=True)) if is_vrplib(source) else _solomon(source)
        return instance if customers is None else instance.first_customers(customers)


def _solomon(source: Source) -> Vrptw:
    """A name; VEHICLE, their number and capacity; CUSTOMER, and a line of seven numbers for each node."""
    source.refuse_debris()
    starts = [text.split()[0].upper() for _, text in source.lines]
    vehicles = next((at for at, word in enumerate(starts) if word.rstrip(":") in ("VEHICLE", "VEHICLES")), None)
    heading = next((at for at, word in enumerate(starts) if word.startswith("CUST") and at > (vehicles or 0)), None)
    if vehicles is None or heading is None:
        raise source.error("this is neither Solomon's layout, with VEHICLE and CUSTOMER, nor VRPLIB, with DIMENSION")
    fleet = Tokens(source, source.lines[vehicles:heading])
    fleet.position = next(
        (at for at, word in enumerate(fleet.words) if not word.rstrip(":").isalpha()), fleet.remaining
    )
    limit = fleet.integer("the number of vehicles", low=0)
    if fleet.remaining and fleet.words[fleet.position].upper().rstrip(":") == "CAPACITY":
        fleet.position += 1
    capacity = fleet.number("the capacity", low=0)
    fleet.end()

    first = next((at for at in range(heading, len(starts)) if to_number(starts[at]) is not None), len(starts))
    lines = source.lines[first:]
    if not 2 <= len(lines) <= MAX_NODES:
        raise source.error(f"the file must list between 2 and {MAX_NODES} nodes, not {len(lines)}")
    for line, text in lines:
        if (found := len(text.split())) != 7:
            raise source.error(f"a node needs 7 values (number, x, y, demand, ready, due, service), not {found}", line)
    tokens = Tokens(source, lines)
    # The layout states no count, so a last number that lacks its final digits is the only other trace of a cut.
    last, before = tokens.words[-1], tokens.words[-8]
    if not source.text[-1].isspace() and before != last and before.startswith(last):
        raise tokens.error("the file seems cut short in its last number; if not, end the line", len(tokens.words) - 1)
    table = tokens.numbers(7 * len(lines), "the nodes").reshape(-1, 7)
    return Vrptw(
        table[:, 3],
        capacity,
        coordinates=table[:, 1:3],
        node_numbers=table[:, 0],  # type: ignore[arg-type]
        max_vehicles=limit,
        windows=table[:, 4:6],
        service_times=table[:, 6],
    )
