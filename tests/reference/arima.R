# Reference fits and forecasts from R's arima() and predict(). Writes arima.json beside itself:
#
#     Rscript tests/reference/arima.R
#
# The data are those of R's `datasets` package; each case names the source that its help page gives.
#
# R starts a differenced model from a prior of variance kappa = 1e6, which makes its likelihood
# approximate. So a complete series is differenced here first, which is exact, and where that cannot be
# done (gaps, forecasts) the series is centred and kappa is larger.

KAPPA <- 1e8
HORIZON <- 14

# Both work on the columns of a matrix. `model` holds the orders.
difference <- function(x, model) {
  if (model$order[2] > 0) x <- diff(x, 1, model$order[2])
  if (model$seasonal[2] > 0) x <- diff(x, model$seasonal[4], model$seasonal[2])
  x
}
integrate <- function(x, model) {
  if (model$seasonal[2] > 0) x <- diffinv(x, model$seasonal[4], model$seasonal[2])
  if (model$order[2] > 0) x <- diffinv(x, 1, model$order[2])
  x
}
lost <- function(model) model$order[2] + model$seasonal[2] * model$seasonal[4]

run <- function(y, model, xreg, ...) {
  arima(
    y, model$order, list(order = model$seasonal[1:3], period = model$seasonal[4]),
    xreg = xreg, include.mean = FALSE, SSinit = "Rossignol2011", kappa = KAPPA, ...
  )
}

# A first fit finds the maximum. The second polishes it, in the reported coefficients so that the
# Hessian is taken in those. R rotates regressors but not their starting values, so they get none.
maximise <- function(y, model, xreg, fixed, step, start) {
  first <- run(y, model, xreg, fixed = fixed, transform.pars = all(is.na(fixed)))
  init <- replace(first$coef, seq_along(fixed) > sum(first$arma[1:4]), NA)
  init[seq_along(start)] <- start
  control <- list(reltol = 1e-15, maxit = 5000, ndeps = rep(step, sum(is.na(fixed))))
  fit <- run(y, model, xreg, fixed = fixed, init = init, method = "ML", transform.pars = FALSE,
             optim.control = control)
  stopifnot(fit$code == 0)
  fit
}

# The observations that only pin down the starting values, and so have no residual: the first d + sD,
# or later ones in place of those that are missing.
starting_points <- function(y, model) {
  k <- lost(model)
  if (k == 0) return(integer())
  solutions <- MASS::Null(t(difference(diag(length(y)), model)))
  solutions <- round(solutions %*% solve(solutions[1:k, , drop = FALSE]))
  seen <- which(!is.na(y))
  points <- seen[qr(t(solutions[seen, , drop = FALSE]))$pivot[1:k]]
  # R conditions on these points. That equals integrating the gaps out only if the Jacobian is 1.
  stopifnot(abs(abs(det(solutions[points, , drop = FALSE])) - 1) < 1e-9)
  points
}

reference <- function(y, source, order, seasonal = c(0, 0, 0, 1), mean = order[2] + seasonal[2] == 0,
                      exog = NULL, fixed = NULL, start = numeric()) {
  y <- as.numeric(y)
  model <- list(order = order, seasonal = seasonal)
  past <- seq_along(y)
  # The mean of the differenced series is the coefficient of a column that differences to 1.
  ones <- if (mean) integrate(rep(1, length(y) + HORIZON - lost(model)), model)
  design <- cbind(mean = ones, exog)
  rows <- function(x, i) if (!is.null(x)) unname(x[i, , drop = FALSE])
  counts <- c(ar = order[1], ma = order[3], sar = seasonal[1], sma = seasonal[3])
  names <- c(paste0(rep(names(counts), counts), sequence(counts)), colnames(design))
  mask <- replace(setNames(rep(NA_real_, length(names)), names), names(fixed), unlist(fixed))
  level <- if (lost(model) > 0) mean(y, na.rm = TRUE) else 0

  if (anyNA(y) && lost(model) > 0) {
    # A large kappa costs digits, so the finite differences need a longer step.
    fit <- maximise(y - level, model, rows(design, past), mask, step = 1e-3, start)
    residuals <- replace(fit$residuals, starting_points(y, model), NA)
  } else {
    stationary <- list(order = replace(order, 2, 0), seasonal = replace(seasonal, 2, 0))
    xreg <- if (!is.null(design)) difference(rows(design, past), model)
    fit <- maximise(difference(y, model), stationary, xreg, mask, step = 1e-4, start)
    residuals <- c(rep(NA, lost(model)), fit$residuals)
  }

  whole <- run(y - level, model, rows(design, past), fixed = fit$coef, method = "ML", transform.pars = FALSE)
  whole$sigma2 <- fit$sigma2
  whole$call$xreg <- rows(design, past)  # predict() would look the regressors up by name
  ahead <- predict(whole, HORIZON, newxreg = rows(design, -past))

  list(
    source = source, y = y, order = order, seasonal_order = seasonal, include_mean = mean,
    exog = rows(exog, past), future_exog = rows(exog, -past), fixed = fixed,
    param_names = I(names), params = I(unname(fit$coef)),
    stderr = I(unname(replace(NA * mask, is.na(mask), sqrt(diag(fit$var.coef))))),
    sigma2 = fit$sigma2, loglik = fit$loglik, aic = fit$aic, nobs = fit$nobs,
    residuals = signif(as.numeric(residuals), 9),
    forecast = as.numeric(ahead$pred) + level, forecast_stderr = as.numeric(ahead$se)
  )
}

BOX_JENKINS <- "Box and Jenkins (1976), Time Series Analysis, Forecasting and Control"
BROCKWELL_DAVIS <- "Brockwell and Davis (1991), Time Series: Theory and Methods"
DURBIN_KOOPMAN <- "Durbin and Koopman (2001), Time Series Analysis by State Space Methods"
HARVEY <- "Harvey (1989), Forecasting, Structural Time Series Models and the Kalman Filter"

airline <- function(y, source, ...) reference(y, source, c(0, 1, 1), c(0, 1, 1, 12), ...)
earnings <- function(...) {
  source <- "Shumway and Stoffer (2000), Time Series Analysis and its Applications"
  reference(log(JohnsonJohnson), source, c(1, 0, 1), c(1, 1, 1, 4), mean = TRUE, ...)
}
passengers <- log(AirPassengers)
belts <- Seatbelts[seq_len(nrow(Seatbelts) - HORIZON), "drivers"]

cases <- list(
  lh = reference(lh, "Diggle (1990), Time Series: A Biostatistical Introduction", c(1, 0, 1)),
  LakeHuron = reference(LakeHuron, BROCKWELL_DAVIS, c(1, 0, 1)),
  Nile = reference(Nile, DURBIN_KOOPMAN, c(1, 0, 1)),
  WWWusage = reference(WWWusage, DURBIN_KOOPMAN, c(1, 1, 1), mean = TRUE),
  austres = reference(austres, "Brockwell and Davis (1996), Introduction to Time Series and Forecasting",
                      c(1, 1, 1), mean = TRUE),
  log_AirPassengers = airline(passengers, BOX_JENKINS),
  USAccDeaths = airline(USAccDeaths, BROCKWELL_DAVIS),
  # From its own start R stops at a local maximum, 88.92, with ar1 and ma1 near zero. The higher one
  # has nearly cancelling factors.
  log_UKgas = reference(log(UKgas), DURBIN_KOOPMAN, c(1, 0, 1), c(1, 1, 1, 4), mean = TRUE,
                        start = c(-0.8, 0.9)),
  log_JohnsonJohnson = earnings(),
  presidents = reference(presidents, "The Gallup Organisation, in McNeil (1977), Interactive Data Analysis",
                         c(1, 0, 1)),
  log_AirPassengers_holes = airline(replace(passengers, c(29, 54, 55, 56, 62, 74, 110, 139, 144), NA),
                                    BOX_JENKINS),
  log_AirPassengers_early_holes = airline(replace(passengers, c(3, 7, 8, 19, 60, 101), NA), BOX_JENKINS),
  LakeHuron_trend = reference(LakeHuron, BROCKWELL_DAVIS, c(2, 0, 0),
                              exog = cbind(year = 1875:(1972 + HORIZON) - 1920)),
  log_Seatbelts = airline(log(belts), HARVEY,
                          exog = cbind(log_petrol_price = as.numeric(log(Seatbelts[, "PetrolPrice"])),
                                       law = as.numeric(Seatbelts[, "law"]))),
  log_JohnsonJohnson_subset = earnings(fixed = list(sar1 = 0))
)

json <- function(x) jsonlite::toJSON(x, auto_unbox = TRUE, digits = NA, na = "null", null = "null")
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
entries <- paste0(' "', names(cases), '": ', vapply(cases, json, ""), collapse = ",\n")
writeLines(c(paste0('{"made_by": "', R.version.string, '", "cases": {'), entries, "}}"),
           file.path(dirname(script), "arima.json"))
