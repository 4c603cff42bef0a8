"""What all the algorithms do alike: errors, cancelling, and the finishing of the output layer."""

from __future__ import annotations

from typing import ClassVar

import qgis.utils
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QWidget

from ..core import HealpolyError
from ..files import HELP_URL, ICON
from ..local_numbers import as_in_scripts
from ..messages import in_qgis_words
from .dialog import dialog_for
from .output import Output
from .parameters import with_choices_numbered
from .rasters import RasterSource
from .run import CancelledError, Run, Values
from .source import Source
from .written import Written

_WITH_NUMBERS = ("WIDTH", "RADIUS", "QUANTILES")  # parameters of text


class Algorithm(QgsProcessingAlgorithm):
    """A subclass's docstring is its help."""

    identifier: ClassVar[str]
    title: ClassVar[str]
    keywords: ClassVar[str] = ""  # for the toolbox's search, with commas

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        raise NotImplementedError

    def work(self, run: Run, output: Output) -> None:
        """Do the work. It may run on any thread, so it may touch no layer and no project."""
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
        return dialog_for(self, parent)

    def initAlgorithm(self, config: Values | None = None) -> None:
        if provider := self.provider():
            # This copy, in a dialog or a task, may outlive the plugin, whose provider QGIS then deletes.
            self.setProvider(vars(qgis.utils).setdefault("healpoly_provider", type(provider)()))
        for parameter in self.declare():
            self.addParameter(parameter)

    def preprocessParameters(self, parameters: Values) -> Values:
        """Dialogs call this, and so does qgis_process, which has no window and ignores the locale."""
        typed = {name: text for name in _WITH_NUMBERS if isinstance(text := parameters.get(name), str)}
        return {**parameters, **{name: as_in_scripts(typed[name]) for name in typed if qgis.utils.iface}}

    def checkParameterValues(self, parameters: Values, context: QgsProcessingContext) -> tuple[bool, str]:
        try:
            return super().checkParameterValues(with_choices_numbered(self, parameters, context), context)
        except HealpolyError as error:
            return False, in_qgis_words(error, self)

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
        sources, self._sources = self._sources, {}  # they hold their files open
        try:
            run = Run(
                self,
                with_choices_numbered(self, parameters, context),
                context,
                feedback,
                sources,
                self._rasters,
            )
            with run.report.listening(), Output(run) as output:
                self.work(run, output)
                run.check()
                sources.clear()  # the output may replace an input
                self._written = output.finish()
        except CancelledError:
            return {}
        except HealpolyError as error:
            raise QgsProcessingException(in_qgis_words(error, self)) from None
        return {"OUTPUT": self._written.uri}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        if self._written:
            self._written.show(context)
        return {}
