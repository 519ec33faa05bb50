# IQR sweeps from a given start. Prints the CPU seconds and the final mean loss.
suppressMessages(library(quantreg))
X <- as.matrix(read.table("X.txt"))
factors <- as.matrix(read.table("start.txt"))
settings <- scan("settings.txt", quiet = TRUE)
tau <- settings[1]
regress <- function(design, targets, margin) {
  t(apply(targets, margin, function(y) rq.fit.br(design, y, tau)$coefficients))
}
used <- system.time(suppressWarnings(for (sweep in seq_len(settings[2])) {
  loadings <- regress(factors, X, 2)
  factors <- regress(loadings, X, 1)
}))
residual <- X - factors %*% t(loadings)
cat(used[["user.self"]] + used[["sys.self"]], format(mean(residual * (tau - (residual < 0))), digits = 15))
