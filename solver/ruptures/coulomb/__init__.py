"""The Coulomb rules of Milner, Shaw and Field (2022): ruptures whose parts push one another towards failure.

    okada        the stress of one slipping rectangle
    patches      subsections as small squares
    stresses     what each subsection does to each other, worked out when it is first needed
    spreading    the sums and the walk along one rupture
    field        all of those together, for many ruptures at once
    connecting   where two parents are joined
    judging      the rules on a growing rupture

The inner loops are compiled by Numba, which takes time to load. So only a study that needs them imports these modules.
"""
