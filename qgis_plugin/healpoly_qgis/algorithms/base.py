"""What all the algorithms do alike: errors, cancelling, and the finishing of the output layer."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingUtils
from qgis.PyQt.QtGui import QIcon

from ..core import HealpolyError
from ..records import describe
from .output import Output
from .run import CancelledError, Run


class Algorithm(QgsProcessingAlgorithm):
    """A subclass's docstring is its help."""

    identifier: ClassVar[str]
    title: ClassVar[str]

    def declare(self) -> list[Any]:
        raise NotImplementedError

    def work(self, run: Run, output: Output) -> None:
        raise NotImplementedError

    def name(self) -> str:
        return self.identifier

    def displayName(self) -> str:
        return self.title

    def shortHelpString(self) -> str:
        return "\n".join(" ".join(paragraph.split()) for paragraph in (self.__doc__ or "").split("\n\n"))

    def tags(self) -> list[str]:
        return ["dggs", "healpix", "equal-area", "cell", "grid"]

    def icon(self) -> QIcon:
        return self.provider().icon() if self.provider() else super().icon()

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, config: Any = None) -> None:
        for parameter in self.declare():
            self.addParameter(parameter)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """Layers may be touched only here and at the end, on the main thread."""
        try:
            self._run = Run(self, parameters, context, feedback)
        except HealpolyError as error:
            raise QgsProcessingException(str(error)) from None
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        run, self._run = self._run, None  # type: ignore[assignment]
        run.parameters, run.context, run.feedback = parameters, context, feedback
        self._output = Output(run)
        try:
            with self._output:
                self.work(run, self._output)
        except CancelledError:
            return {}
        except HealpolyError as error:
            raise QgsProcessingException(str(error)) from None
        return {"OUTPUT": self._output.destination}

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        output = self._output
        layer = output.destination and QgsProcessingUtils.mapLayerFromString(output.destination, context)
        if layer:
            describe(layer, output.record)
            if output.style and layer.isSpatial():
                layer.setRenderer(output.style())
        return {}
