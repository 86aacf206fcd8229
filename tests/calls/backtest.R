# The numbers of test_backtest.py: Rscript tests/calls/backtest.R
suppressMessages(library(forecast))
train <- window(AirPassengers, end = c(1958, 12))
test <- window(AirPassengers, start = c(1959, 1))
naive <- snaive(train, h = 24, level = 95)
print(accuracy(naive, test)["Test set", c("MAE", "RMSE", "MAPE", "MASE")], digits = 12)
print(naive$upper[c(1, 13)], digits = 12)
airline <- forecast(Arima(train, c(0, 1, 1), c(0, 1, 1), lambda = 0, method = "ML"), h = 24)
print(accuracy(airline, test)["Test set", c("MAE", "RMSE", "MAPE", "MASE")], digits = 6)
