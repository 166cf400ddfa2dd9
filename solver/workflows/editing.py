"""The editor that the commands use. It keeps subsections, connections, systems and ruptures in step with every edit."""

from typing import Any

from faultrates.catalog import runs
from faultrates.catalog.editing.editor import Editor
from faultrates.catalog.editing.mapped import following, recovery
from faultrates.catalog.editing.rule_rows import rules_of, with_the_rules_of_its_set
from faultrates.catalog.history import difference
from faultrates.catalog.history.difference import Differences
from faultrates.catalog.storage.database import Database
from faultrates.schema.frames import Tables
from faultrates.schema.network import connected_faults, ruled_faults
from faultrates.solver.store import rupture_sets as stored_sets
from faultrates.solver.store.kept_stresses import KeptStresses
from faultrates.solver.store.vocabulary import VOCABULARY
from faultrates.solver.workflows import connecting, connection_rows, stress
from faultrates.solver.workflows.rupture_sets import rupture_sets


class StudyEditor(Editor):
    def __init__(self, database: Database) -> None:
        super().__init__(database, VOCABULARY)
        #: A study that `connect` has just made, and that needs nothing more.
        self.fresh: Tables | None = None
        self.stresses = KeptStresses(database)

    def followed(self, study: Tables) -> Tables:
        if study is self.fresh:
            return study
        if rules_of(study).coulomb != rules_of(self.base).coulomb and connected_faults(self.base):
            study = with_the_rules_of_its_set(self.base, study)
        typed, study = study, self.with_subsections_in_step(study)
        study = connecting.with_new_faults(self.base, study)
        if not (ruled_faults(study) or ruled_faults(self.study)):
            return study
        map_now = {**self.study, **{name: study[name] for name in connecting.MAP_TABLES}}
        if not (difference.compare(self.study, map_now) or runs.has_outdated_ruptures(self.database)):
            return study
        followed = connecting.reconnected(study, connected_faults(typed), self.stresses, since=self.base)
        connection_rows.warn_of_undone_edits(self.base, typed, followed)
        return followed

    def with_subsections_in_step(self, study: Tables, *, afresh: bool = False) -> Tables:
        """A valid study, with a whole for each of its subsections, and those following their wholes."""
        study = recovery.recovered(study, recovery.history_of(self.database))
        return following.followed(self.base, study, afresh=afresh)

    def store_what_follows(self, study: Tables) -> None:
        if runs.has_outdated_ruptures(self.database):
            fields = stress.fields_of(study, self.stresses)
            kept = stored_sets.still_current(self.database, f" zone {fields.crust.utm_zone}" if fields else "")
            stored_sets.store(self.database, kept, rupture_sets(study, kept.sizes, fields))
            self.stresses.forget_the_outdated()
            self.stresses.save()

    def commit(self, study: Tables, *details: Any, **more: Any) -> Differences:
        self.stresses.may_save = True
        return super().commit(study, *details, **more)

    def require_valid(self) -> None:
        super().require_valid()
        followed = self.study if self.base is self.study else self.followed(self.study)
        if followed is not self.study or runs.has_outdated_ruptures(self.database):
            self.fresh = followed if followed is not self.study else None
            self.commit(followed, "Follow the edits made by SQL")
