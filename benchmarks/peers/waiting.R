# R's whole processes: Rscript waiting.R orders FILE, or Rscript waiting.R panel FILE OUTPUT.
arguments <- commandArgs(trailingOnly = TRUE)
if (arguments[1] == "orders") {
  suppressMessages(library(forecast))
  y <- ts(scan(arguments[2], quiet = TRUE), frequency = 12)
  for (order in list(c(0, 1, 1, 0, 1, 1), c(1, 1, 1, 0, 1, 1), c(2, 1, 0, 1, 1, 0))) {
    fit <- Arima(y, order[1:3], order[4:6])
    print(summary(fit))
    print(forecast(fit, h = 12))
    print(Box.test(residuals(fit), 24, "Ljung-Box", sum(order[-c(2, 5)])))
  }
} else {
  table <- read.csv(arguments[2], colClasses = c("character", "Date", "numeric"))
  parts <- lapply(split(table, table$id), function(one) {
    tryCatch(
      {
        ahead <- predict(suppressWarnings(arima(ts(one$value, frequency = 12), c(0, 1, 1), c(0, 1, 1))), 18)
        limits <- as.numeric(ahead$pred) + outer(as.numeric(ahead$se), qnorm(c(0.5, 0.1, 0.9, 0.025, 0.975)))
        data.frame(id = one$id[1], time = seq(max(one$date), by = "month", length.out = 19)[-1], limits)
      },
      error = function(e) NULL
    )
  })
  write.csv(do.call(rbind, parts), arguments[3], row.names = FALSE)
}
