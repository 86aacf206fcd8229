# Makes reference.json, so that the tests need no R:  Rscript tests/stats/reference.R
suppressMessages({library(forecast); library(jsonlite); library(urca)})
set.seed(20)

seasonal <- function(n, period, strength, power) {
  time <- seq_len(n)
  level <- 50 + time + cumsum(rnorm(n))
  wave <- strength * rep_len(rnorm(period), n) + arima.sim(list(ar = 0.4), n)
  ts(round(level + wave * (level / 50)^power, 3), frequency = period)
}
cycles <- list(
  seasonal(144, 12, 4, 1), seasonal(77, 12, 1, 0), seasonal(25, 12, 2, 0.5), seasonal(43, 4, 0.3, 0.5),
  seasonal(60, 7, 2, 1), seasonal(170, 52, 1, 0), seasonal(31, 2, 2, 0.5)
)
plain <- list(
  round(arima.sim(list(ar = 0.6, ma = 0.3), 120), 3), round(rexp(48), 3), round(cumsum(rnorm(90)), 3),
  round(rt(31, 3), 3)
)
gappy <- replace(plain[[1]], c(1, 9, 10, 40, 77, 78, 79, 120), NA)

correlations <- function(x) list(
  y = c(x),
  acvf = c(acf(x, 15, "covariance", FALSE, na.pass)$acf),
  acf = c(acf(x, 15, plot = FALSE, na.action = na.pass)$acf),
  pacf = c(pacf(x, 15, plot = FALSE, na.action = na.pass)$acf)
)
pair <- function(test) unname(c(test$statistic, test$p.value))
tests <- function(x) list(
  y = c(x),
  ljung_box = pair(Box.test(x, 10, "Ljung-Box", 2)),
  box_pierce = pair(Box.test(x, 10, "Box-Pierce", 2)),
  mcleod_li = pair(Box.test((x - mean(x))^2, 10, "Ljung-Box")),
  shapiro_wilk = pair(shapiro.test(x)),
  jarque_bera = pair(tseries::jarque.bera.test(x)),
  rank = pair(cor.test(seq_along(x), x, method = "kendall", exact = FALSE)),
  kpss = c(ur.kpss(x, "mu", "short")@teststat, ur.kpss(x, "tau", "short")@teststat),
  adf = c(ur.df(x, "drift", 3)@teststat[1], ur.df(x, "trend", 3)@teststat[1])
)
parts <- function(x, type) with(decompose(x, type), list(trend = c(trend), indices = figure))
seasons <- function(x) list(
  y = c(x), period = frequency(x),
  strength = forecast:::seas.heuristic(x), lambda = BoxCox.lambda(x),
  additive = parts(x, "additive"), multiplicative = parts(x, "multiplicative")
)
waves <- msts(numeric(30), c(4, 10.5))

write_json(
  list(
    correlations = lapply(c(plain, list(gappy)), correlations),
    tests = lapply(plain, tests),
    seasons = lapply(cycles, seasons),
    fourier = list(past = unname(fourier(waves, c(2, 2))), future = unname(fourier(waves, c(2, 2), 5)))
  ),
  "tests/stats/reference.json", digits = I(12), auto_unbox = TRUE, na = "null"
)
