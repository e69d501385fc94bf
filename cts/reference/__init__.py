"""The model: which rules a case breaks, and which results it permits."""

from cts.reference.prediction import Permitted, Prediction, predict

__all__ = ["Permitted", "Prediction", "predict"]
