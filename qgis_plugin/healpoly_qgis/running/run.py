"""One run of an algorithm: its parameters' values, its input in batches, its progress and its cancelling."""

from __future__ import annotations

import functools
import itertools
import re
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Callable, TypeVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
)

from ..coordinates import are_alike, crs_of, transformer
from ..core import Remark, Report, SurfaceGrid, Tone, Transform, forgiving_at_rim
from ..local_numbers import metres_in
from ..messages import in_qgis_words
from .rasters import RasterSource
from .source import Source

BATCH = 8192
_STEP_THREAD = "healpoly step"
NO_GEOMETRY = "with null or empty geometry"

Values = dict[str, object]  # by the parameters' names

_Result = TypeVar("_Result")


class CancelledError(Exception):
    pass


class Run:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: Values,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        sources: dict[str, Source],
        rasters: dict[str, RasterSource],
    ) -> None:
        self.algorithm, self.parameters, self.sources = algorithm, parameters, sources
        self.context, self.feedback, self.rasters = context, feedback, rasters
        self.alarms: list[str] = []  # the warnings that go to the message bar too
        # A method would close a circle, and leave the run's layers to the collector, on whatever thread.
        self.report = Report(functools.partial(_log, algorithm, feedback, self.alarms))

    @property
    def most_cells(self) -> int:
        """The limit on a result's cells."""
        return self.value("Int", "MAX_CELLS")

    @property
    def source(self) -> Source:
        return self.sources["INPUT"]

    def value(self, kind: str, name: str) -> Any:
        """``value("Int", name)`` is QGIS's ``parameterAsInt``."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)

    def text(self, name: str) -> str:
        return self.value("String", name).strip()

    def length(self, name: str) -> float:
        """Give a parameter's length in metres."""
        metres = metres_in(text := self.text(name))
        if re.match(r"[1-9]\d{0,2}\.\d{3}(?!\d)", text):
            self.report.doubt(f"{text} is taken to have a decimal point: write thousands without any mark")
        return metres

    def field_names(self, name: str) -> list[str]:
        kind = "Strings" if hasattr(self.algorithm, "parameterAsStrings") else "Fields"
        return [each for each in self.value(kind, name) if each]

    def batches(
        self,
        share: float,
        request: QgsFeatureRequest | None = None,
        size: int = BATCH,
        source: Source | None = None,
    ) -> Iterator[list[QgsFeature]]:
        """Yield the input's features.

        ``share`` is the part of the run's progress that the reading stands for.
        """
        source = source or self.source
        stream, done = source.features(request), 0
        while batch := list(itertools.islice(stream, size)):
            yield batch
            done += len(batch)
            self.advance(share * min(done / source.count, 1))

    def between(
        self, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
    ) -> Transform:
        return transformer(source, target, self.context.transformContext(), self.check)

    def to_degrees(self, grid: SurfaceGrid, source: Source | None = None) -> Transform | None:
        """Give the way from the input's CRS to degrees, or None where that CRS is the grid's own."""
        crs = (source or self.source).crs
        if are_alike(crs, crs_of(grid)):
            return None
        transform = self.between(crs, crs_of(grid))
        return transform if crs.isGeographic() else forgiving_at_rim(transform)

    def check(self) -> None:
        if self.feedback.isCanceled():
            raise CancelledError

    def advance(self, share: float) -> None:
        if share:
            self.feedback.setProgress(100 * share)
        self.check()

    def call(self, function: Callable[..., _Result], *arguments: object) -> _Result:
        """Run the step on another thread, so that a long one or the compiler cannot hold up a cancel."""
        pool = ThreadPoolExecutor(1, _STEP_THREAD)
        future = pool.submit(self._listened_to, function, *arguments)
        pool.shutdown(wait=False)
        while not wait([future], timeout=0.1).done:
            self.check()
        return future.result()

    def _listened_to(self, function: Callable[..., _Result], *arguments: object) -> _Result:
        with self.report.listening():
            return function(*arguments)


def _log(
    algorithm: QgsProcessingAlgorithm, feedback: QgsProcessingFeedback, alarms: list[str], remark: Remark
) -> None:
    """Put a remark of the report into the log, as soon as it is made."""
    text = in_qgis_words(remark.text, algorithm)
    if remark.tone is Tone.FACT:
        feedback.pushInfo(text)
        return
    feedback.pushWarning(text)
    if remark.is_alarm:
        alarms.append(text.partition(": ")[2])


def wait_for_steps() -> None:
    """A step that a cancel left behind may still use GDAL or PROJ, which QGIS takes down when it quits."""
    for thread in threading.enumerate():
        if thread.name.startswith(_STEP_THREAD):
            thread.join()


def without_geometry() -> QgsFeatureRequest:
    return QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
