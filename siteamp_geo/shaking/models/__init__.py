"""Published ground-motion models, and their ensemble."""

from siteamp_geo.shaking.models.prediction import MODELS, PERIODS, Prediction, predict

__all__ = ["MODELS", "PERIODS", "Prediction", "predict"]
