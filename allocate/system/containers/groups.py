"""The former name of `dependent_units`."""

from allocate.system.containers.dependent_units import DependentUnits

UnitGroup = DependentUnits
