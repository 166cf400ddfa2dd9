"""The editor that the commands use. It keeps connections, systems and their ruptures in step with every edit."""

from faultrates.catalog import runs
from faultrates.catalog.editing.editor import Editor
from faultrates.catalog.history import difference
from faultrates.catalog.storage.database import Database
from faultrates.schema.frames import Tables
from faultrates.schema.network import connected_faults, ruled_faults
from faultrates.solver.store import rupture_sets as stored_sets
from faultrates.solver.store.vocabulary import VOCABULARY
from faultrates.solver.workflows import connecting
from faultrates.solver.workflows.rupture_sets import rupture_sets


class StudyEditor(Editor):
    def __init__(self, database: Database) -> None:
        super().__init__(database, VOCABULARY)
        #: A study that `connect` has just made, and that needs nothing more.
        self.fresh: Tables | None = None

    def followed(self, study: Tables) -> Tables:
        if study is self.fresh or not (ruled_faults(study) or ruled_faults(self.study)):
            return study
        map_now = {**self.study, **{name: study[name] for name in connecting.MAP_TABLES}}
        if not (difference.compare(self.study, map_now) or runs.has_outdated_ruptures(self.database)):
            return study
        followed = connecting.reconnected(study, connected_faults(study), afresh=False)
        connecting.warn_of_undone_edits(self.study, study, followed)
        return followed

    def store_what_follows(self, study: Tables) -> None:
        if runs.has_outdated_ruptures(self.database):
            stored_sets.store(self.database, rupture_sets(study))

    def require_valid(self) -> None:
        super().require_valid()
        if runs.has_outdated_ruptures(self.database):
            self.commit(self.study, "Follow the edits made by SQL")
