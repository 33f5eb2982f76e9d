"""What the user does on the map: draws a fault, or asks about a place."""

from __future__ import annotations

from typing import Any

from qgis import core, gui
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

DEGREES = "EPSG:6668"


class _PointTool(gui.QgsMapTool):
    """Its `button` is down while it is in use. `points` are in degrees, and are shown on the canvas."""

    def __init__(self, canvas: Any, button: Any) -> None:
        super().__init__(canvas)
        self.points: list[tuple[float, float]] = []
        self._before: Any = None
        self._line = gui.QgsRubberBand(canvas, core.QgsWkbTypes.GeometryType.LineGeometry)
        self._dots = gui.QgsRubberBand(canvas, core.QgsWkbTypes.GeometryType.PointGeometry)
        for band in (self._line, self._dots):
            band.setColor(QColor("#15407a"))
            band.setSecondaryStrokeColor(QColor("white"))
            band.setWidth(2)
        self._dots.setIconSize(8)
        self.setCursor(Qt.CursorShape.CrossCursor)
        button.setCheckable(True)
        button.clicked.connect(self.use)
        self.setButton(button)
        canvas.destinationCrsChanged.connect(self.show_points)

    def use(self, wanted: bool = True) -> None:
        canvas = self.canvas()
        if wanted and canvas.mapTool() is not self:
            if not isinstance(canvas.mapTool(), _PointTool):
                self._before = canvas.mapTool()
            canvas.setMapTool(self)
        elif not wanted and canvas.mapTool() is self:
            canvas.unsetMapTool(self)
            if self._before is not None and self._before.action():
                self._before.action().trigger()

    def _position(self, event: Any) -> list[tuple[float, float]]:
        """Empty if the canvas has no CRS, or the click is off the globe."""
        crs, degrees = (
            self.canvas().mapSettings().destinationCrs(),
            core.QgsCoordinateReferenceSystem(DEGREES),
        )
        try:
            point = core.QgsCoordinateTransform(crs, degrees, core.QgsProject.instance()).transform(
                event.mapPoint()
            )
        except core.QgsCsException:
            return []
        return [(point.x(), point.y())] if crs.isValid() else []

    def show_points(self) -> None:
        points, crs = (
            [core.QgsPointXY(*own) for own in self.points],
            core.QgsCoordinateReferenceSystem(DEGREES),
        )
        self._line.setToGeometry(core.QgsGeometry.fromPolylineXY(points), crs)
        self._dots.setToGeometry(core.QgsGeometry.fromMultiPointXY(points), crs)
        self._line.setVisible(len(points) > 1)
        self._dots.setVisible(bool(points))

    def clear(self) -> None:
        self.points = []
        self.show_points()

    def remove(self) -> None:
        self.use(False)
        self.canvas().destinationCrsChanged.disconnect(self.show_points)
        for band in (self._line, self._dots):
            self.canvas().scene().removeItem(band)
        self.deleteLater()


class FaultTool(_PointTool):
    """Each left click adds a point, and a right click ends the line. The next use starts a new one."""

    def activate(self) -> None:
        super().activate()
        self.clear()

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self.use(False)
        elif event.button() == Qt.MouseButton.LeftButton:
            self.points += [own for own in self._position(event) if own not in self.points[-1:]]
            self.show_points()


class ExplainTool(_PointTool):
    clicked = pyqtSignal(float, float)

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.points = self._position(event)
            self.show_points()
            for lon, lat in self.points:
                self.clicked.emit(lon, lat)
