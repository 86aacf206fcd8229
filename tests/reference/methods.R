# Reference estimates from R's ar.yw(), ar.burg(), ar.ols() and arima(method = "CSS"). Writes methods.json
# beside itself:
#
#     Rscript tests/reference/methods.R
#
# The data are those of R's `datasets` package. Its help pages give the sources: Brockwell and Davis (1991)
# for LakeHuron, Box, Jenkins and Reinsel for AirPassengers, and the Gallup Organisation for presidents.

autoregression <- function(fit, mean = fit$x.mean, stderr = sqrt(diag(fit$asy.var.coef))) {
  list(params = c(as.numeric(fit$ar), mean), sigma2 = as.numeric(fit$var.pred), stderr = as.numeric(stderr))
}

css <- function(y, order, seasonal = c(0, 0, 0), ...) {
  fit <- arima(y, order, seasonal, method = "CSS", optim.control = list(reltol = 1e-14, maxit = 1000), ...)
  list(params = as.numeric(coef(fit)), sigma2 = fit$sigma2, stderr = as.numeric(sqrt(diag(fit$var.coef))))
}

ols <- ar.ols(LakeHuron, FALSE, 2)
reference <- list(
  made_by = R.version.string,
  LakeHuron = as.numeric(LakeHuron),
  AirPassengers = as.numeric(AirPassengers),
  presidents = as.numeric(presidents),
  yule_walker = autoregression(ar.yw(LakeHuron, FALSE, 2)),
  burg = autoregression(ar.burg(LakeHuron, FALSE, 2, var.method = 2)),
  ols = autoregression(ols, ols$x.mean + ols$x.intercept / (1 - sum(ols$ar)), ols$asy.se.coef$ar),
  css = css(LakeHuron, c(1, 0, 1)),
  css_airline = css(log(AirPassengers[1:140]), c(0, 1, 1), list(order = c(0, 1, 1), period = 12)),
  css_gaps = css(presidents[-1], c(1, 1, 0), xreg = seq_along(presidents[-1])),
  css_seasonal_ar = css(log(AirPassengers[1:140]), c(1, 1, 0), list(order = c(1, 1, 0), period = 12))
)

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
writeLines(jsonlite::toJSON(reference, auto_unbox = TRUE, digits = NA, na = "null"),
           file.path(dirname(script), "methods.json"))
