"""Where in the head an atom is: one dipole or two, or a distributed estimate."""

from .choice import GOOD_FIT, Place
from .distributed import distributed_estimate
from .fields import Field, Sensors
from .places import Places, as_dipole, as_table, check_placeable, locate

__all__ = [
    "GOOD_FIT",
    "Field",
    "Place",
    "Places",
    "Sensors",
    "as_dipole",
    "as_table",
    "check_placeable",
    "distributed_estimate",
    "locate",
]
