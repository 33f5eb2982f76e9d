"""The panel: four questions, one button, and a town's shaking map with its print layout."""
