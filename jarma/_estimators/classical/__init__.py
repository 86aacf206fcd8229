"""The estimators other than maximum likelihood."""

from jarma._estimators.classical.base import Classical
from jarma._estimators.classical.criteria import ConditionalLeastSquares, LeastSquares, Whittle
from jarma._estimators.classical.matching import Burg, Innovations, Moments
from jarma._estimators.classical.regressions import HannanRissanen, OrdinaryLeastSquares, YuleWalker

ESTIMATORS: tuple[Classical, ...] = (
    LeastSquares(),
    ConditionalLeastSquares(),
    YuleWalker(),
    OrdinaryLeastSquares(),
    Burg(),
    Innovations(),
    HannanRissanen(),
    Moments(),
    Whittle(),
)
