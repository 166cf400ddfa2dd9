"""The parts of a run that a setting of `solve` can act on."""

from enum import StrEnum


class Subject(StrEnum):
    """Each value ends the warning "the setting NAME has no effect: this run has no ..."."""

    SEGMENT = "segment"
    TYPE_A = "Type-A fault"
    SPREAD_MAGNITUDES = "segmented fault whose magnitudes are spread"
    LISTED_NOT_AS_GIVEN = "fault whose listed rates are not taken as given"
    NO_OWN_RELATION = "fault without a relation of its own"
    NO_OWN_SLIP_SCALING = "segmented fault without a slip scaling of its own"
    INVERTED_ALONE = "fault that is inverted by itself"
    SYSTEM = "system inversion"
    NEAR_TARGETS = "system inversion with smoothing=targets"
    SHARED_MISFIT = "system inversion with a total_mfd_weight above 0, or a number for smoothing"
    MEASURED_JUMP = "jump of known distance in a system inversion"
    JUMP = "jump in a system inversion"
    BY_APPENDIX_G = "fault solved by Appendix G's method"
    IN_SUBSECTIONS = "fault of subsections that is solved by itself"
    BY_SUBSECTIONS = "fault solved by the subsection model"
    AS_LISTED = "fault that keeps listed rates"
    LISTED_VALUE = "listed magnitude or rate"
    TRENCH_RATE = "trench rate on an inverted fault"
    TRENCH = "trench on a segmented fault"
    TARGET = "target on an inverted fault"
    UNREDUCED_SLIP_RATE = "slip rate that is yet to be reduced"
    UNSEGMENTED = "unsegmented source"
    TYPE_B = "Type-B fault"
    CONNECTION = "connection"
    STATED_MAGNITUDE = "stated magnitude"
    NODES = "grid or shear zone"
