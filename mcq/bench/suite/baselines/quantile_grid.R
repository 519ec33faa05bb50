# Both equations at 100 quantiles, in evenly spaced windows. Prints the CPU seconds and total loss.
suppressMessages(library(quantreg))
Y <- as.matrix(read.table("Y.txt"))
settings <- scan("settings.txt", quiet = TRUE)
window <- settings[1]
taus <- (1:100 - 0.5) / 100
seconds <- 0
loss <- 0
for (first in seq(1, nrow(Y) - window + 1, by = settings[2])) {
  now <- first + seq_len(window - 1)
  for (k in 1:2) {
    design <- cbind(1, Y[now - 1, ], Y[now, seq_len(k - 1)])
    y <- Y[now, k]
    used <- system.time(gcFirst = FALSE, suppressWarnings(
      coef <- sapply(taus, function(tau) rq.fit.br(design, y, tau)$coefficients)
    ))
    seconds <- seconds + used[["user.self"]] + used[["sys.self"]]
    residual <- t(y - design %*% coef)
    loss <- loss + sum(residual * (taus - (residual < 0)))
  }
}
cat(seconds, format(loss, digits = 15))
