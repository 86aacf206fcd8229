"""The estimators other than maximum likelihood."""

from jarma._estimation.classical.base import Classical
from jarma._estimation.classical.criteria import ConditionalLeastSquares, LeastSquares, Whittle
from jarma._estimation.classical.matching import Burg, Innovations, Moments
from jarma._estimation.classical.regressions import HannanRissanen, OrdinaryLeastSquares, YuleWalker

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
