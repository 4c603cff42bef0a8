"""What all the algorithms do alike: errors, cancelling, and the finishing of the output layer."""

from __future__ import annotations

from typing import ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QWidget

from ..core import HealpolyError
from ..files import HELP_URL, ICON
from ..messages import in_qgis_words
from .dialog import dialog_for
from .output import Output, Written
from .rasters import RasterSource
from .run import CancelledError, Run, Values
from .source import Source


class Algorithm(QgsProcessingAlgorithm):
    """A subclass's docstring is its help."""

    identifier: ClassVar[str]
    title: ClassVar[str]
    keywords: ClassVar[str] = ""  # for the toolbox's search, with commas

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        raise NotImplementedError

    def work(self, run: Run, output: Output) -> None:
        """On any thread, so it may touch no layer and no project."""
        raise NotImplementedError

    def name(self) -> str:
        return self.identifier

    def displayName(self) -> str:
        return self.title

    def shortHelpString(self) -> str:
        return "\n".join(" ".join(paragraph.split()) for paragraph in (self.__doc__ or "").split("\n\n"))

    def helpUrl(self) -> str:
        return HELP_URL

    def tags(self) -> list[str]:
        return ["dggs", "healpix", "equal-area", "cell", "grid", *filter(None, self.keywords.split(", "))]

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def createCustomParametersWidget(self, parent: QWidget | None = None) -> QWidget | None:
        return dialog_for(self, parent) if self.parameterDefinition("LEVEL") else None

    def initAlgorithm(self, config: Values | None = None) -> None:
        for parameter in self.declare():
            self.addParameter(parameter)

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """Layers may be touched only here and at the end, on the main thread."""
        self._written: Written | None = None
        try:
            self._sources = Source.all_of(self, parameters, context)
            self._rasters = RasterSource.all_of(self, parameters, context)
        except HealpolyError as error:
            raise QgsProcessingException(in_qgis_words(error, self)) from None
        return True

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        run = Run(self, parameters, context, feedback, self._sources, self._rasters)
        self._sources = {}  # they hold their files open
        try:
            with Output(run) as output:
                self.work(run, output)
                run.check()
                run.sources.clear()  # the output may replace an input
                self._written = output.finish()
        except CancelledError:
            return {}
        except HealpolyError as error:
            raise QgsProcessingException(in_qgis_words(error, self)) from None
        return {"OUTPUT": self._written.uri}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        if self._written:
            layer = QgsProcessingUtils.mapLayerFromString(self._written.uri, context)
            if layer is not None:
                self._written.dress(layer)
        return {}
