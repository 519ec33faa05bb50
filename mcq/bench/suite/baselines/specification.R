# The bootstrap specification test of a QAR(1). Prints the CPU seconds and the CvM statistic.
suppressMessages(library(quantreg))
y <- drop(scale(scan("y.txt", quiet = TRUE)))
f <- drop(scale(scan("factor.txt", quiet = TRUE)))
taus <- (2:18) / 20
history <- function(z) {
  padded <- c(rep(0, 4), atan(z))
  sapply(2:length(z), function(t) sum(padded[t + 4 - 1:4] / (2:5)^2))
}
used <- system.time(suppressWarnings({
  grid <- expand.grid(seq(0, 3, length.out = 30), seq(-3, 3, length.out = 30))
  weights <- exp(cbind(history(y), history(f)) %*% t(grid))
  design <- cbind(1, head(y, -1))
  target <- y[-1]
  n <- length(target)
  process <- function(rows) {
    x <- design[rows, ]
    z <- target[rows]
    scores <- sapply(taus, function(tau) (rq.fit.br(x, z, tau)$residuals <= 1e-10) - tau)
    crossprod(scores, weights[rows, ]) / sqrt(n)
  }
  original <- process(1:n)
  draws <- replicate(300, {
    s <- process(sample.int(n, replace = TRUE)) - original
    c(mean(s^2), max(abs(s)))
  })
}))
cat(used[["user.self"]] + used[["sys.self"]], format(mean(original^2), digits = 15))
