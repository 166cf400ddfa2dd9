"""The kinds of region by which hazard codes choose their ground-motion models."""

#: OpenSHA's name for each, and OpenQuake's usual one, which is ours. OpenQuake takes other names too.
BY_OPENSHA_NAME = {
    "ACTIVE_SHALLOW": "Active Shallow Crust",
    "STABLE_SHALLOW": "Stable Shallow Crust",
    "SUBDUCTION_INTERFACE": "Subduction Interface",
    "SUBDUCTION_SLAB": "Subduction IntraSlab",
    "VOLCANIC": "Volcanic",
}
DEFAULT, INTERFACE = BY_OPENSHA_NAME["ACTIVE_SHALLOW"], BY_OPENSHA_NAME["SUBDUCTION_INTERFACE"]
