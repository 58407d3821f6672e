"""Capacitated vehicle routing files in the VRPLIB layout."""

from cgcore.problems._routing.vrplib import FirstCustomers, Vrplib, is_vrplib
from cgcore.problems.base import Encoding
from cgcore.problems.cvrp._instance import Cvrp
from cgcore.toolkit import Path, Source


def read_cvrp(path: Path, *, customers: FirstCustomers = None, encoding: Encoding = None) -> Cvrp:
    """VRPLIB, with coordinates or an explicit matrix; or JSON."""
    source = Source(path, encoding)
    if not source.is_json and not is_vrplib(source):
        raise source.error("this is no VRPLIB file: DIMENSION is missing (Solomon's files belong to vrptw)")
    with source.blame():
        instance = source.json_instance(Cvrp) if source.is_json else Cvrp(**Vrplib(source).fields(timed=False))
        return instance if customers is None else instance.first_customers(customers)
