"""The digests that were last looked at, so that going back to a run reads nothing twice."""

from collections.abc import AsyncIterator, Sequence
from pathlib import Path

from srcm_tui.background import explain, in_thread
from srcm_tui.charts.chart import Choice
from srcm_tui.charts.digest import Digest, open_digest
from srcm_tui.runs.rows import Row

_KEPT = 16

Key = tuple[Path, str | None, int | None]


class Shelf:
    """Reads runs a step at a time, in a thread."""

    def __init__(self) -> None:
        self._kept: dict[Key, tuple[object, Digest]] = {}

    async def read(self, rows: Sequence[Row], choice: Choice) -> AsyncIterator[tuple[list[Digest], list[str]]]:
        """After each step, the digests of the runs that can be read, and why the others can't."""
        digests: dict[Key, tuple[Row, Digest]] = {}
        problems, species = [], choice.species
        for row in rows:
            if not row.is_readable:
                problems.append(_named(row, row.describe()) if len(rows) > 1 else row.describe())
                continue
            key = (row.path, species, choice.repeat)
            stamp, digest = self._kept.get(key, (None, None))
            try:
                if digest is None or stamp != row.stamp:
                    digest = await in_thread(open_digest, row.path, row.name, species, choice.repeat, digest)
            except Exception as error:
                problems.append(_named(row, explain(error)) if len(rows) > 1 else explain(error))
                continue
            species = species if digests else digest.species
            digests[key] = row, self._keep(key, row, digest)
        while True:
            yield [digest for _, digest in digests.values()], problems
            unread = {key: pair for key, pair in digests.items() if not pair[1].whole}
            if not unread:
                return
            for key, (row, digest) in unread.items():
                try:
                    digests[key] = row, self._keep(key, row, await in_thread(digest.further))
                except Exception as error:
                    problems.append(explain(error))
                    del digests[key]

    def _keep(self, key: Key, row: Row, digest: Digest) -> Digest:
        self._kept.pop(key, None)
        self._kept[key] = row.stamp, digest
        if len(self._kept) > _KEPT:
            del self._kept[next(iter(self._kept))]
        return digest


def _named(row: Row, problem: str) -> str:
    return problem if row.name in problem else f"{row.name}: {problem}"
