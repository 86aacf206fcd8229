# R's side of a benchmark: Rscript peer.R JOB.json. The protocol is described in run.py.
job <- jsonlite::fromJSON(commandArgs(trailingOnly = TRUE)[1], simplifyVector = FALSE)
numbers <- function(values) vapply(values, function(v) if (is.null(v)) NA_real_ else v, 0)
rows <- function(values) if (is.null(values)) NULL else do.call(rbind, lapply(values, numbers))
say <- function(record) {
  cat(jsonlite::toJSON(record, auto_unbox = TRUE, digits = NA, na = "null"), "\n", sep = "")
  flush(stdout())
}
cpu <- function() sum(proc.time()[1:2])
now <- function() as.numeric(Sys.time())

order <- numbers(job$order)
seasonal <- numbers(job$seasonal_order)
automatic <- is.null(job$order)
version <- paste0("R ", getRversion())
if (automatic) {
  suppressMessages(library(forecast))
  version <- paste0(version, ", forecast ", packageVersion("forecast"))
}

given_order <- function(y, past, future) {
  fit <- arima(y, order, list(order = seasonal[1:3], period = seasonal[4]), xreg = past)
  # predict() looks the regressors up again by the name that they had in the call.
  fit$call$xreg <- past
  list(params = I(unname(fit$coef)), mean = I(as.numeric(predict(fit, job$horizon, newxreg = future)$pred)))
}

chosen_order <- function(y, ...) {
  fit <- auto.arima(ts(y, frequency = seasonal[4]))
  ahead <- forecast(fit, h = job$horizon, level = c(80, 95))
  list(
    order = fit$arma[c(1, 6, 2, 3, 7, 4)],
    constant = any(c("intercept", "drift") %in% names(fit$coef)),
    mean = as.numeric(ahead$mean),
    lower = t(unclass(ahead$lower)),
    upper = t(unclass(ahead$upper))
  )
}

say(list(version = version))
method <- if (automatic) chosen_order else given_order
for (series in job$series) {
  y <- numbers(series$y)
  past <- rows(series$exog)
  future <- rows(series$future_exog)
  started <- c(now(), cpu())
  result <- tryCatch(
    suppressWarnings(method(y, past, future)),
    error = function(e) list(error = conditionMessage(e))
  )
  spent <- c(now(), cpu()) - started
  say(c(result, seconds = spent[1], cpu_seconds = spent[2]))
}
