"""The settings of `seismicity`."""

from dataclasses import dataclass

from faultrates.schema.settings.definition import setting


@dataclass(frozen=True)
class SeismicitySettings:
    """Everything that `seismicity` can vary."""

    decluster: str = setting("gardner_knopoff", "How aftershocks and foreshocks are removed, if they are")
    foreshock_window: float = setting(
        1.0, "How far back foreshocks are looked for, as a share of the time for aftershocks", 0, 1
    )
    max_depth_km: float | str = setting(
        "none", "Deeper earthquakes are left out. Those with no depth are kept [km]", 0, 800, keywords=("none",)
    )
    end_year: float | str = setting(
        "auto",
        "When the record of earthquakes ends: 2021 is the start of that year. auto is its last earthquake",
        -1e5,
        1e4,
        keywords=("auto",),
    )
    magnitude_step: float | str = setting(
        "auto",
        "What the magnitudes are rounded to, or 0 if they are not. auto finds it from them",
        0,
        1,
        keywords=("auto",),
    )
    kernel: str = setting(
        "fixed", "For a grid, whether all earthquakes are spread equally far (fixed), or less far where they are dense"
    )
    kernel_km: float = setting(50.0, "The distance at which the fixed kernel has fallen by a factor of e [km]", 1, 300)
    kernel_neighbours: float = setting(
        3.0,
        "For the adaptive kernel, that distance is to the nearest other earthquake (1), the next (2), and so on",
        1,
        100,
    )
    grid_spacing_deg: float = setting(0.1, "Width of a grid's cells, which must go evenly into 90 [degrees]", 0.02, 1)
    grid_min_magnitude: float = setting(5.0, "The least magnitude of a grid, in whole tenths", 1, 9)
    grid_max_magnitude: float | str = setting(
        "auto",
        "The greatest magnitude of a grid. auto is 0.5 above the region's largest earthquake, and at least 6.5",
        2,
        10,
        keywords=("auto",),
    )
    thinning_km: float = setting(
        12.0,
        "Within this distance of a fault, a grid has fewer earthquakes of the sizes that the fault gives [km]",
        0,
        100,
    )
    target_min_magnitude: float = setting(6.5, "The least magnitude of the targets that are saved", 1, 9)
    target_max_magnitude: float | str = setting(
        "auto", "Their greatest. auto is as for a grid, and at least 0.5 above their least", 2, 10, keywords=("auto",)
    )
    target_fault_share: float = setting(
        1.0, "The share of the observed rate, less that of other sources, that the targets ask of the faults", 0.01, 1
    )
